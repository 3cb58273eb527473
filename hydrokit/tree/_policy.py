"""`tree.solve`, and what can be asked of its result."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydrokit import _checks, _programme
from hydrokit._checks import Floats
from hydrokit._network import Network, provenance
from hydrokit._result import Summary, rounded
from hydrokit.models import Lattice
from hydrokit.plant import HydroSystem, Salvage, Storage, Target
from hydrokit.tree import _bracket, _grid, _ranking, _simulation
from hydrokit.tree._bracket import Bracket
from hydrokit.tree._induction import Induction
from hydrokit.tree._simulation import Simulation


@dataclass(frozen=True, repr=False, eq=False)
class Policy(Summary):
    """The result of `tree.solve`.

    In its methods, `time` is the number of a step or a time within one. Their arrays have a dimension
    `level_<name>` for each reservoir, and the nodes' prices as the coordinate `price`.

    Attributes
    ----------
    value : float
        EUR: the backward pass at the start levels. Interpolation acts like noise in the water, so on a
        coarse grid this is less than the policy earns. See `simulate` and `bracket`.
    data : str or None
        "record" or "stand-in", if the inputs came from `hydrokit.data`.
    """

    value: float
    data: str | None
    _model: Induction

    _title = "Backward induction"

    def value_function(self, time: Any = 0) -> xr.DataArray:
        """Return the value (12) in EUR at the start of a step, by node and level."""
        t = self._step(time)
        return self._on_grid(t, self._model.values(t), {}, "value", "EUR")

    def water_values(self, time: Any = 0) -> xr.DataArray:
        """Return the shadow prices (15) of water left at the end of a step, by reservoir, node and level.

        They are central differences, in EUR/Mm³ (EUR/MWh for a `Storage`).
        """
        t, net = self._step(time), self._model.net
        later, nodes, levels = self._cases(t)
        slopes = _ranking.slopes(later, nodes, levels, self._model.geometry, 0.5)
        return self._on_grid(t, slopes, {"reservoir": list(net.names)}, "water_value", f"EUR/{net.unit}")

    def decisions(self, time: Any = 0) -> xr.DataArray:
        """Return each machine's power in MW during a step, by node and start level."""
        t, model = self._step(time), self._model
        later, nodes, levels = self._cases(t)
        power = model.decide(t, later, nodes, model.prices[t, nodes], levels) * model.net.power[:, None]
        return self._on_grid(t, power, {"machine": list(model.net.machines)}, "power", "MW")

    def simulate(
        self, prices: pd.Series | pd.DataFrame | None = None, *, paths: int = 200, seed: int = 0
    ) -> Simulation:
        """Follow the policy from the start levels, with an exact water balance.

        Parameters
        ----------
        prices : Series or DataFrame, optional
            A real year, or fresh paths (time by path), with the lattice's number and length of steps. They
            are matched by position, and the results keep the lattice's times. Each decision uses the true
            price and the water values of the nearest node. By default, paths are drawn from the lattice.
        paths, seed : int
            How many paths to draw from the lattice, and their seed.
        """
        self._require_memory(prices.shape[1] if isinstance(prices, pd.DataFrame) else paths)
        if prices is None:
            drawn = _simulation.lattice_paths(self._model, paths, seed)
        else:
            drawn = _simulation.given_paths(self._model, prices)
        return _simulation.simulate(self._model, *drawn, provenance(self.data, prices))

    def bracket(self, *, paths: int = 200, foresight_paths: int = 8, seed: int = 0) -> Bracket:
        """Bound the lattice's true value: by the simulated policy below, and by foresight above.

        Parameters
        ----------
        paths : int
            Lattice paths for the policy. The surprises in value along each path serve as a control variate.
        foresight_paths : int
            On so many of them, two linear programmes measure each upper bound's distance from the policy.
        seed : int
        """
        few = _checks.count("foresight_paths", foresight_paths, least=2)
        self._require_memory(_checks.count("paths", paths, least=few))
        return _bracket.bracket(self._model, paths, few, seed, self.data)

    def _require_memory(self, paths: int) -> None:
        model, paths = self._model, _checks.count("paths", paths)
        _grid.require_memory(
            model.net, model.grid.cell, lambda grid: _simulation.memory(replace(model, grid=grid), paths)
        )

    def _step(self, time: Any) -> int:
        index, steps = self._model.index, self._model.steps
        if isinstance(time, Integral):
            if -steps <= int(time) < steps:
                return int(time) % steps
        else:
            stamp = pd.Timestamp(time)
            stamp = (
                stamp.tz_localize(index.tz if stamp.tz is None else None)
                if None in (stamp.tz, index.tz)
                else stamp
            )
            if index[0] <= stamp < index[-1] + pd.Timedelta(hours=self._model.hours[-1]):
                return int((index <= stamp).sum()) - 1
        raise ValueError(
            f"time={time!r} is outside the horizon: give a step from 0 to {steps - 1}, or a time from "
            f"{index[0]} to {index[-1]}"
        )

    def _cases(self, t: int) -> tuple[Floats, np.ndarray, Floats]:
        """Return the expected value after step `t`, and the node and levels of each of its entries."""
        model = self._model
        nodes = np.repeat(np.arange(model.nodes), model.grid.size)
        return model.expect(t, model.values(t + 1)), nodes, np.tile(model.grid.levels(), model.nodes)

    def _on_grid(self, t: int, flat: Floats, lead: dict, name: str, units: str) -> xr.DataArray:
        net, grid = self._model.net, self._model.grid
        axes = zip(net.names, net.capacity, grid.shape, strict=True)
        levels = {f"level_{reservoir}": np.linspace(0, top, points) for reservoir, top, points in axes}
        cube = grid.unfold(flat.reshape(*map(len, lead.values()), -1, grid.size))
        coords = {**lead, "node": np.arange(self._model.nodes), **levels}
        array = _simulation.labelled(cube, coords, name, units, self.data)
        for axis in levels:
            array[axis].attrs["units"] = net.unit
        return array.assign_coords(price=("node", self._model.prices[t].copy(), {"units": "EUR/MWh"}))

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            ("value on the grid", rounded(self.value), "EUR"),
            ("steps", rounded(self._model.steps), ""),
            ("price nodes", rounded(self._model.nodes), ""),
            ("levels", " × ".join(map(str, self._model.grid.shape)), ""),
        ]


def solve(
    system: HydroSystem | Storage,
    lattice: Lattice,
    inflow: pd.DataFrame | pd.Series | None = None,
    step: _grid.Step = None,
    end: Target | Salvage = Target(),
    *,
    rule: str = "sweep",
) -> Policy:
    """Value a plant on uncertain prices by backward induction, after Felix and Weber (2014).

    At every step, price node and grid point, V = max over flows of (cash + expected V at the new levels).

    Parameters
    ----------
    system : HydroSystem or Storage
    lattice : Lattice
    inflow : DataFrame, optional
        m³/s, known in advance, with a column for each reservoir that has any.
    step : float or mapping, optional
        The grid's spacing in Mm³ (MWh for a `Storage`), for all reservoirs or by name. It is rounded so
        that whole cells fill each reservoir. By default the grid has at most 20,000 points.
    end : Target or Salvage
        A grid cannot hold an infinite penalty, so a strict target becomes a steep one: twice what a unit
        of water could earn or cost on all routes together at the most extreme price. A target between two
        grid lines then acts like the upper line. `Simulation.shortfall` reports any miss.
    rule : {"sweep", "ranking"}
        "sweep" finds the best flow on each route in turn, and is exact on the grid when flows are whole
        cells. "ranking" is the paper's rule, which runs machines in the order of their added value.

    Examples
    --------
    >>> import hydrokit as hk, pandas as pd
    >>> hours = pd.date_range("2024-01-01", periods=2, freq="h")
    >>> lattice = hk.Lattice(pd.DataFrame([[20, 20], [10, 90]], hours), [[[0.5, 0.5], [0.5, 0.5]]])
    >>> policy = hk.tree.solve(hk.Storage(power=100, capacity=500), lattice, step=20)
    >>> round(policy.value)  # buy 100 MWh at 20, and sell 80 at a mean of 50
    2000
    """
    net = Network.of(system)
    if not isinstance(lattice, Lattice):
        raise ValueError(
            f"lattice must be a Lattice, got {type(lattice).__name__}: make one with Lattice.from_paths"
        )
    if rule not in ("sweep", "ranking"):
        raise ValueError(f"rule must be 'sweep' or 'ranking', got {rule!r}")
    prices, spacing = lattice.node_prices, _grid.steps(net, step)
    hours = _checks.step_hours("lattice", prices.index)
    water, (target, below, above) = net.inflow(inflow, prices.index, hours), net.end(end)
    _programme.require_reachable(net, hours, water, (target, below, above))
    routes = pd.Series(abs(net.gain)).groupby(
        [np.minimum(net.source, net.target), np.maximum(net.source, net.target)]
    )
    steep = 2 * max(np.abs(prices.to_numpy()).max(), 1.0) * routes.max().sum()
    terms = target, np.where(np.isinf(below), steep, below), above

    def on(grid: _grid.Grid) -> Induction:
        return Induction(net, lattice, hours, water, terms, grid, rule)

    _grid.require_memory(net, spacing, lambda grid: on(grid).memory())
    model = on(_grid.Grid.of(net, spacing))
    model.solve()
    return Policy(float(lattice.initial @ model.start_values()), provenance(lattice, inflow), model)
