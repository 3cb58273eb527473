"""The description of a plant, and of what is asked of it at the end of the horizon."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hydrokit import _checks

__all__ = ["Salvage", "Storage", "Target"]


def _set(owner: object, **fields: Any) -> None:
    for name, value in fields.items():
        object.__setattr__(owner, name, value)


def _start(name: str, start: float, capacity: float) -> float:
    if _checks.number(name, start, least=0) > capacity:
        raise ValueError(f"{name} is {start:g}, above the capacity of {capacity:g}: lower it to fit")
    return float(start)


@dataclass(frozen=True)
class Storage:
    """One reservoir with a pump and a turbine of equal power, measured in energy.

    Parameters
    ----------
    power : float
        MW, at the grid side, for pumping and for generating.
    capacity : float
        MWh of stored energy. `math.inf` is a reservoir that never fills.
    start : float
        MWh stored at the start.
    pump_efficiency : float
        MWh stored for each MWh bought.
    turbine_efficiency : float
        MWh sold for each MWh taken from the store.
    """

    power: float
    capacity: float
    start: float = 0.0
    pump_efficiency: float = 0.8
    turbine_efficiency: float = 1.0

    def __post_init__(self) -> None:
        capacity = _checks.number("capacity", self.capacity, least=0, infinite=True)
        _set(
            self,
            power=_checks.number("power", self.power, above=0),
            capacity=capacity,
            start=_start("start", self.start, capacity),
            pump_efficiency=_checks.efficiency("pump_efficiency", self.pump_efficiency),
            turbine_efficiency=_checks.efficiency("turbine_efficiency", self.turbine_efficiency),
        )


@dataclass(frozen=True)
class Target:
    """End at a given level or above. Water above it earns nothing.

    Parameters
    ----------
    level : float or mapping, optional
        The start level if not given. MWh for a `Storage`; for a system, Mm³ by reservoir name.
    penalty : float, optional
        EUR for each MWh that the missing water could have generated. Without it the target is strict.
    """

    level: float | Mapping[str, float] | None = None
    penalty: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.level, Mapping):
            levels = {k: _checks.number(f"level of {k!r}", v, least=0) for k, v in self.level.items()}
            _set(self, level=levels)
        elif self.level is not None:
            _set(self, level=_checks.number("level", self.level, least=0))
        if self.penalty is not None:
            _set(self, penalty=_checks.number("penalty", self.penalty, least=0))


@dataclass(frozen=True)
class Salvage:
    """End at any level, and be paid for all the water left.

    Parameters
    ----------
    price : float
        EUR for each MWh that the water left could generate.
    """

    price: float = 0.0

    def __post_init__(self) -> None:
        _set(self, price=_checks.number("price", self.price, least=0))


def _store_end(store: Storage, end: Target | Salvage, hours: float) -> tuple[float, float, float]:
    """Return the target level (MWh), and the worth of a stored MWh below it and above it (EUR/MWh)."""
    if not isinstance(store, Storage):
        raise ValueError(f"store must be a Storage, got {type(store).__name__}")
    if isinstance(end, Salvage):
        return 0.0, end.price * store.turbine_efficiency, end.price * store.turbine_efficiency
    if not isinstance(end, Target):
        raise ValueError(f"end must be a Target() or a Salvage(price), got {end!r}")
    if isinstance(end.level, Mapping):
        raise ValueError(f"end level is {end.level}, but a Storage takes a single number in MWh")
    level = store.start if end.level is None else end.level
    if level > store.capacity:
        raise ValueError(f"end level {level:g} MWh is unreachable: the capacity is {store.capacity:g} MWh")
    if end.penalty is not None:
        return level, end.penalty * store.turbine_efficiency, 0.0
    most = store.start + store.power * store.pump_efficiency * hours
    if level > most * (1 + 1e-12):
        raise ValueError(
            f"end level {level:g} MWh is unreachable: pumping for all {hours:g} h reaches {most:g} MWh. "
            "Lower the level, or allow a shortfall with Target(penalty=...)"
        )
    return level, float("inf"), 0.0


def _settlement(level: float, target: float, below: float, above: float) -> float:
    """Return what an end level is paid or charged (EUR), on the terms that `_store_end` gives."""
    if level > target:
        return (level - target) * above
    return (level - target) * below if below < float("inf") else 0.0
