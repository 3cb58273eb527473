"""The default decision rule on the grid: the best flow on each route in turn.

Within a step the levels may leave the reservoirs' limits, which bind only at its end. The sweeps therefore
run on a padded grid. That is what makes them exact, in any order, when flows are whole cells.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrokit._checks import Floats
from hydrokit.tree._grid import Grid
from hydrokit.tree._routes import Routes


class Plan(NamedTuple):
    """What `_sweep_kernels.sweep` needs for steps of one length. Positions are in the padded array."""

    source: np.ndarray  # for each padded row: its position, and where in the grid it is copied from, or -1
    home: np.ndarray  # for each row of the grid: its position
    inner: np.ndarray  # along a row: the padding below, the grid's length and the padded length
    strides: np.ndarray
    span: np.ndarray  # the positions to compute: before the inflow, then before each route
    edges: np.ndarray  # where each route's flows start in the next three arrays
    energy: Floats  # MWh of each flow, at positive and at negative prices
    shift: np.ndarray  # the three points that each flow is interpolated from
    weight: Floats


def snap(cells: Floats) -> Floats:
    """Make whole the numbers of cells that miss it by a rounding error."""
    return np.where(np.abs(cells - np.round(cells)) < 1e-9, np.round(cells), cells)


def _limits(grid: Grid, routes: Routes, hours: float, water: Floats) -> Floats:
    """Return each route's largest flow down and up: its machines', or all the water that can get there."""
    limits = hours * np.c_[routes.flow[0, :, -1], -routes.flow[0, :, 0]]
    stock = np.r_[(np.array(grid.shape) - 1 + np.ceil(water / grid.cell)) * grid.cell, np.inf]
    for _ in routes.ends:
        arriving = np.bincount(routes.ends[:, ::-1].ravel(), limits.ravel(), len(stock))
        limits = np.minimum(limits, (stock + arriving)[routes.ends] - limits[:, ::-1])
    return limits


def _reach(grid: Grid, routes: Routes, limits: Floats, water: Floats) -> Floats:
    """Return how many cells each level can have fallen and risen: after the inflow, then after each route."""
    cell = np.r_[grid.cell, np.inf]
    reach = np.zeros((len(limits) + 1, len(cell), 2))
    reach[0, :-1, 1] = water / grid.cell
    for r, (a, b) in enumerate(routes.ends):
        reach[r + 1, a], reach[r + 1, b] = limits[r] / cell[a], limits[r, ::-1] / cell[b]
    return np.ceil(snap(reach[:, :-1])).cumsum(axis=0)


def padded_size(grid: Grid, routes: Routes, hours: float, water: Floats) -> float:
    """Return the length of a work array. `water` is the largest inflow of a step."""
    pads = _reach(grid, routes, _limits(grid, routes, hours, water), water)[-1].sum(axis=1)
    pads[grid.order[0]] += 2
    return math.prod(float(n) + pad for n, pad in zip(grid.shape, pads, strict=True))


def _triangle(move: Floats, strides: np.ndarray) -> tuple[list[int], list[float]]:
    """Interpolate a move in two axes on triangles cut along the diagonal that keeps the total water."""
    low = np.floor(move)
    (u, v), base, (a, b) = move - low, int(low @ strides), strides
    third = base if u + v <= 1 else base + a + b
    weights = snap(np.array([u, v, 1 - u - v] if u + v <= 1 else [1 - v, 1 - u, u + v - 1]))
    points = [base + a, base + b, third]
    return [p if w else points[weights.argmax()] for p, w in zip(points, weights, strict=True)], list(weights)


def plan(grid: Grid, routes: Routes, hours: float, water: Floats) -> Plan:
    """Lay out the padded grid, and list the flows worth trying: corners, and those that reach a grid line."""
    limits = _limits(grid, routes, hours, water)
    reach = _reach(grid, routes, limits, water).astype(np.int64)
    shape, below, (outer, inner) = np.array(grid.shape), reach[-1, :, 0], grid.order[[0, -1]]
    padded = shape + reach[-1].sum(axis=1)
    strides = grid.strides(tuple(padded))
    slab = strides[outer]  # one more lies spare at each end, for shifts that start in the padding

    starts = np.arange(0, padded.prod(), padded[inner])
    point = starts[:, None] // strides % padded - below
    point[:, inner] = 0
    copied = np.where((point < 0).any(axis=1), -1, np.minimum(point, shape - 1) @ grid.strides())
    home = slab + starts[((point >= 0) & (point < shape)).all(axis=1)] + below[inner]
    span = np.r_[[[0, 0]], reach[:-1, outer]] * [-1, 1] + below[outer] + [1, 1 + shape[outer]]

    cell, edges, energy, corners = np.r_[grid.cell, np.inf], [0], [], []
    for r, (ends, (down, up)) in enumerate(zip(routes.ends, limits, strict=True)):
        lines = [np.arange(-(up // c), down // c + 1) * c for c in cell[ends] if c < np.inf]
        flows = np.sort(np.concatenate([hours * routes.flow[:, r].ravel(), *lines]).clip(-up, down))
        tiny = 1e-9 * cell[ends].min()
        flows = np.r_[0, flows[(np.diff(flows, prepend=-np.inf) > tiny) & (np.abs(flows) > tiny)]]
        flows = np.pad(flows, (0, max(3 - len(flows), 1 - len(flows) % 2)))
        edges.append(edges[-1] + len(flows))
        energy += [
            [hours * np.interp(x / hours, routes.flow[s, r], routes.energy[s, r]) for s in (0, 1)]
            for x in flows
        ]
        corners += [_triangle(snap([-x, x] / cell[ends]), np.r_[strides, 0][ends]) for x in flows]
    return Plan(
        np.c_[slab + starts, copied],
        home,
        np.array([below[inner], shape[inner], padded[inner]]),
        strides,
        slab * span,
        np.array(edges),
        np.array(energy).reshape(-1, 2).T.copy(),
        np.array([points for points, _ in corners], np.int64).reshape(-1, 3),
        np.array([weights for _, weights in corners]).reshape(-1, 3),
    )
