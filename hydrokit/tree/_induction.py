"""The recursion (12) on a grid, with checkpoints from which any step's values can be had again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numba
import numpy as np
import pandas as pd

from hydrokit._checks import Floats
from hydrokit._network import Network, Terms
from hydrokit._progress import progress
from hydrokit.models import Lattice
from hydrokit.tree import _ascent, _ranking, _ranking_runs, _sweep, _sweep_kernels
from hydrokit.tree._grid import Grid
from hydrokit.tree._routes import Routes

_KEEP_ALL = 200e6  # bytes up to which every step's values are kept
_PARALLEL = 30_000  # values in a step from which threads pay


@dataclass(eq=False)
class Induction:
    """A plant on a lattice and a grid. Values are arrays of shape (nodes, grid points)."""

    net: Network
    lattice: Lattice
    hours: Floats
    water: Floats
    terms: Terms
    grid: Grid
    rule: str
    kept: dict[int, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.routes = Routes.of(self.net)
        self.moves = self.routes.moves(len(self.net.names))
        self.prices = np.array(self.lattice.node_prices, order="C")
        self.steps, self.nodes = self.prices.shape
        self.geometry = self.grid.geometry()
        self.bytes = 8 * self.nodes * self.grid.size
        self.every = 1 if self.bytes * self.steps <= _KEEP_ALL else math.isqrt(self.steps)
        self._plans: dict[float, _sweep.Plan] = {}

        river, pairs = len(self.net.names), np.array(self.net.pairs, np.int64).reshape(-1, 2)
        source, target = self.net.source % (river + 1), self.net.target % (river + 1)
        cell = np.r_[self.grid.cell, np.inf]
        most = np.minimum(cell[source], cell[target])
        self._plant = source, target, self.net.gain, most, np.r_[pairs, pairs[:, ::-1]]

    @property
    def index(self) -> pd.DatetimeIndex:
        return self.lattice.node_prices.index

    def _threads(self) -> int:
        return numba.get_num_threads() if self.bytes >= 8 * _PARALLEL else 1

    def _work_size(self) -> float:
        return _sweep.padded_size(self.grid, self.routes, self.hours.max(), self.water.max(axis=0))

    def memory(self) -> float:
        """Return the bytes that the checkpoints and one step's work take."""
        work = 2 * self._work_size() + 4 * len(self.net.names) * self.grid.size
        return self.bytes * (self.steps // self.every + 5) + 8 * work * self._threads()

    def settlement(self, levels: Floats) -> Floats:
        """Return what end levels (reservoirs, cases) are paid or charged."""
        target, below, above = (term[:, None] for term in self.terms)
        return ((levels - target) * np.where(levels < target, below, above)).sum(axis=0)

    def expect(self, t: int, following: Floats, out: Floats | None = None) -> Floats:
        """Return the expected value (14) after step `t`, from the values that step `t + 1` starts with."""
        if t == self.steps - 1:
            return following
        out, transition = np.empty_like(following) if out is None else out, self.lattice.transitions[t]
        if (threads := self._threads()) > 1:
            _sweep_kernels.expect_parallel(threads, transition, following, out)
        else:
            _sweep_kernels.expect(0, 1, transition, following, out)
        return out

    def backward(self, last: int, first: int, buffers: Floats) -> Iterator[tuple[int, Floats]]:
        """Yield each step and its values, from the checkpoint `last` down to `first`, reusing `buffers`."""
        threads, values, later = min(self._threads(), self.nodes), self.kept[last], np.empty_like(buffers[0])
        work = np.zeros((threads, 2, int(self._work_size()))) if self.rule == "sweep" else None
        levels, water = self.grid.levels(), np.pad(self.water[first:last], ((0, 0), (0, 1)))
        for t in range(last - 1, first - 1, -1):
            expected, values, hours = self.expect(t, values, later), buffers[t % len(buffers)], self.hours[t]
            if work is None:
                case = levels + self.water[t, :, None], self.net.rate * hours, self.geometry, self._plant
                in_runs = (case[1] <= self._plant[3]).all() and len(case[1]) < 63  # a bit for each machine
                kernels = _ranking_runs if in_runs else _ranking
                if threads > 1:
                    kernels.backward_parallel(threads, self.prices[t], *case, expected, values)
                else:
                    kernels.backward(0, 1, self.prices[t], *case, expected, values)
            else:
                if hours not in self._plans:
                    self._plans[hours] = _sweep.plan(self.grid, self.routes, hours, self.water.max(axis=0))
                step = self.prices[t], water[t - first], tuple(self._plans[hours])
                if threads > 1:
                    _sweep_kernels.sweep_parallel(*step, work, expected, values)
                else:
                    _sweep_kernels.sweep(0, 1, *step, work[0], expected, values)
            yield t, values

    def solve(self) -> None:
        """Run the whole recursion, and keep the checkpoints."""
        self.kept[self.steps] = np.tile(self.settlement(self.grid.levels()), (self.nodes, 1))
        steps = self.backward(self.steps, 0, np.empty((1, self.nodes, self.grid.size)))
        for t, values in progress(steps, "Backward induction", self.steps):
            if t % self.every == 0:
                self.kept[t] = values.copy()

    def values(self, t: int) -> Floats:
        """Return the values that step `t` starts with."""
        if t in self.kept:
            return self.kept[t].copy()
        last = min(t - t % self.every + self.every, self.steps)
        *_, (_, values) = self.backward(last, t, np.empty((1, self.nodes, self.grid.size)))
        return values

    def start_values(self) -> Floats:
        """Return the value at the start levels, by first node."""
        levels = np.tile(self.net.start[:, None], self.nodes)
        return _ranking.interpolate(self.kept[0], np.arange(self.nodes), levels, self.geometry)

    def forward(self) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each step in order, with the values that follow it and their expectation."""
        buffers = np.empty((self.every, self.nodes, self.grid.size))
        later = np.empty_like(buffers[0])
        for first in range(0, self.steps, self.every):
            last = min(first + self.every, self.steps)
            values = dict(self.backward(last, first + 1, buffers)) if last > first + 1 else {}
            values[last] = self.kept[last]
            for t in range(first, last):
                yield t, values[t + 1], self.expect(t, values[t + 1], later)

    def decide(self, t: int, later: Floats, nodes: np.ndarray, prices: Floats, levels: Floats) -> Floats:
        """Return fractions of full power (machines, cases) at any start levels (reservoirs, cases)."""
        levels, full = levels + self.water[t, :, None], self.net.rate * self.hours[t]
        if self.rule == "ranking":
            shadow = np.zeros((2, len(levels) + 1, len(nodes)))
            shadow[:, :-1] = [
                _ranking.slopes(later, nodes, levels, self.geometry, side) for side in (0.0, 1.0)
            ]
            flows, _ = _ranking.decide(later, nodes, prices, levels, full, self.geometry, self._plant, shadow)
            return flows / full[:, None]
        shares = np.empty((len(full), len(nodes)))
        routes = self.moves, self.routes.flow, self.routes.energy, self.routes.share
        case = later, nodes, prices, levels, self.hours[t], self.geometry, routes, shares
        if len(nodes) * len(self.moves) > 1000:
            _ascent.ascend_parallel(numba.get_num_threads(), *case)
        else:
            _ascent.ascend(0, 1, *case)
        return shares
