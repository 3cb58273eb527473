"""The best schedule of one store on known step prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hydrokit import _checks
from hydrokit._checks import Floats
from hydrokit._result import Summary, rounded
from hydrokit.control import _kernels
from hydrokit.plant import Salvage, Storage, Target, _settlement, _store_end


@dataclass(frozen=True, repr=False, eq=False)
class Dispatch(Summary):
    """The result of `control.solve`.

    Attributes
    ----------
    value : float
        EUR: sales less purchases, plus any salvage, less any penalty.
    marginal_power, marginal_capacity : float
        EUR per MW and EUR per MWh, over the whole horizon. Where the value has a kink, as it does when
        the reservoir holds a whole number of steps, they lie between the slopes on its two sides.
    data : str or None
        "record" or "stand-in", if the prices came from `hydrokit.data`.
    """

    value: float
    marginal_power: float
    marginal_capacity: float
    data: str | None
    _index: pd.DatetimeIndex
    _hours: Floats
    _table: Floats

    _title = "Optimal dispatch"

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """One row a step.

        `price` (EUR/MWh), `generation` and `pumping` (MW at the grid, both positive), `spill` (MWh),
        `level` (MWh at the end of the step), `water_value` (EUR per MWh stored) and `cash` (EUR).
        """
        columns = ["price", "generation", "pumping", "spill", "level", "water_value"]
        frame = pd.DataFrame(self._table.T, self._index, columns, copy=True)
        frame["cash"] = frame.price * (frame.generation - frame.pumping) * self._hours + 0.0
        if self.data:
            frame.attrs["data"] = self.data
        return frame

    @property
    def level(self) -> pd.Series:
        """MWh stored at the end of each step."""
        return self.schedule["level"]

    @property
    def water_value(self) -> pd.Series:
        """EUR that one more MWh, put in the store during the step, would add to the value."""
        return self.schedule["water_value"]

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            ("value", rounded(self.value), "EUR"),
            ("generated", rounded(self._table[1] @ self._hours), "MWh"),
            ("pumped", rounded(self._table[2] @ self._hours), "MWh"),
            ("spilled", rounded(self._table[3].sum()), "MWh"),
            ("marginal value of power", rounded(self.marginal_power, 1), "EUR/MW"),
            ("marginal value of capacity", rounded(self.marginal_capacity, 1), "EUR/MWh"),
        ]


def solve(store: Storage, prices: pd.Series, end: Target | Salvage = Target()) -> Dispatch:
    """Find the schedule that earns most when all prices are known.

    The result is the exact optimum of the linear programme, found in one pass over the prices. Water may
    be spilled at no cost, so the pump runs whenever the price is negative.

    Parameters
    ----------
    store : Storage
    prices : Series
        EUR/MWh, each holding from its time to the next, on a regular index of any step length.
    end : Target or Salvage
        By default the store ends at its start level or above.

    Examples
    --------
    >>> import hydrokit as hk, pandas as pd
    >>> prices = pd.Series([20.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h"))
    >>> hk.control.solve(hk.Storage(power=100, capacity=500), prices).value  # buy 100 MWh, sell 80
    2000.0
    """
    values, hours = _checks.price_series(prices)
    terms = _store_end(store, end, hours.sum())
    table = np.empty((6, len(values)))
    table[0] = values
    plant = store.power, store.capacity, store.start, store.pump_efficiency, store.turbine_efficiency
    value, per_power, per_capacity = _kernels.dispatch(table[0], hours, plant, terms, table[1:])
    value += _settlement(float(table[4, -1]), *terms)
    return Dispatch(value, per_power, per_capacity, prices.attrs.get("data"), prices.index, hours, table)
