"""Perfect foresight: the best operation of any system on known prices, as a linear programme."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrokit import _checks, _programme
from hydrokit._checks import Floats
from hydrokit._network import Network, provenance
from hydrokit._result import Summary, rounded
from hydrokit.plant import HydroSystem, Salvage, Storage, Target

__all__ = ["Operation", "solve"]


@dataclass(frozen=True, repr=False, eq=False)
class Operation(Summary):
    """The result of `lp.solve`. Volumes are in Mm³, or in MWh for a `Storage`.

    Attributes
    ----------
    value : float
        EUR: sales less purchases, plus any salvage, less any penalty.
    schedule : DataFrame
        MW at the grid, time by machine, positive for pumps too.
    level : DataFrame
        The volume at the end of each step, time by reservoir.
    spill : DataFrame
        The volume that overflows to the river in each step.
    water_value : DataFrame
        EUR that one more unit of volume, arriving during the step, would add to the value. Where the value
        has a kink, it lies between the slopes on the two sides.
    cash : Series
        EUR: sales less purchases in each step.
    full_load_hours : Series
        Each machine's energy divided by its power.
    data : str or None
        "stand-in" if the prices or the inflow are, and otherwise "record" if either is.
    """

    value: float
    schedule: pd.DataFrame
    level: pd.DataFrame
    spill: pd.DataFrame
    water_value: pd.DataFrame
    cash: pd.Series
    full_load_hours: pd.Series
    data: str | None
    _net: Network

    _title = "Operation with perfect foresight"

    def _rows(self) -> list[tuple[str, str, str]]:
        energy = self.full_load_hours.to_numpy() * self._net.power
        return [
            ("value", rounded(self.value), "EUR"),
            ("generated", rounded(energy[self._net.gain > 0].sum()), "MWh"),
            ("pumped", rounded(energy[self._net.gain < 0].sum()), "MWh"),
            ("spilled", rounded(self.spill.to_numpy().sum(), 2), self._net.unit),
        ]


def _fill(net: Network, arriving: Floats) -> tuple[Floats, Floats]:
    """Return the levels and the spill when only a full reservoir spills, which is never worse."""
    unbounded = net.start + arriving.cumsum(axis=0)
    spilled = np.maximum.accumulate(np.maximum(unbounded - net.capacity, 0))
    return np.clip(unbounded - spilled, 0, net.capacity), np.diff(spilled, axis=0, prepend=0)


def solve(
    system: HydroSystem | Storage,
    prices: pd.Series,
    inflow: pd.DataFrame | pd.Series | None = None,
    end: Target | Salvage = Target(),
) -> Operation:
    """Find the operation that earns most when all prices and inflows are known.

    Parameters
    ----------
    system : HydroSystem or Storage
    prices : Series
        EUR/MWh, each holding from its time to the next, on a regular index of any step length.
    inflow : DataFrame or Series, optional
        m³/s, with a column for each reservoir that has any. A Series feeds the reservoir it is named after,
        or the only one. Its steps may be longer or shorter than the prices', and times without a zone are
        read in the prices' zone.
    end : Target or Salvage
        By default each reservoir ends at its start level or above.

    Examples
    --------
    >>> import hydrokit as hk, pandas as pd
    >>> prices = pd.Series([20.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h"))
    >>> system = hk.HydroSystem([hk.Reservoir("lake", 1)], [hk.Turbine("lake", None, power=100, energy=1000)])
    >>> inflow = pd.Series(10.0, prices.index)  # 0.036 Mm³, or 36 MWh, an hour
    >>> round(hk.lp.solve(system, prices, inflow).value)  # all of it waits for the second hour
    3600
    """
    net = Network.of(system)
    values, hours = _checks.price_series(prices)
    water, terms = net.inflow(inflow, prices.index, hours), net.end(end)
    _programme.require_reachable(net, hours, water, terms)
    best = _programme.solve(net, values, hours, water, terms)
    moved = best.moved.copy()
    for pump, turbine in net.pairs:
        circling = np.minimum(moved[:, pump], moved[:, turbine]) * (values >= 0)
        moved[:, [pump, turbine]] -= circling[:, None]
    level, spill = _fill(net, water + moved @ _programme.incidence(net))
    power = np.minimum(moved * abs(net.gain) / hours[:, None], net.power)
    machines, lakes = pd.Index(net.machines, name="machine"), pd.Index(net.names, name="reservoir")
    tables = [
        pd.DataFrame(power, prices.index, machines),
        *(pd.DataFrame(table, prices.index, lakes) for table in (level, spill, best.water_value)),
        pd.Series(values * (moved @ net.gain) + 0.0, prices.index, name="cash"),
        pd.Series(hours @ power / net.power, machines, name="full_load_hours"),
    ]
    if data := provenance(prices, inflow):
        for table in tables:
            table.attrs["data"] = data
    schedule, levels, spills, water_value, cash, full_load_hours = tables
    return Operation(best.value, schedule, levels, spills, water_value, cash, full_load_hours, data, net)
