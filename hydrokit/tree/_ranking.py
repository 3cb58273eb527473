"""Felix and Weber's decision rule: run the machines in the order of their added value.

Shadow prices (15) give each machine's gain for a unit of water, by (8) and (9). The machine that adds most
runs as far as the water and the room allow, the levels are updated, and the next is chosen. Two things go
beyond the paper's words. A machine that was held back stays in the ranking, in case another frees it. And a
machine moves at most one cell before the shadow prices are read again.

Arrays hold many cases side by side along their last axis, so that the loops have no branches.
"""

import numpy as np
from numba import njit, prange

from hydrokit._checks import Floats

_LANES = 512
_FAST = {"nnan", "nsz", "contract", "arcp"}


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def interpolate(table: Floats, nodes: np.ndarray, levels: Floats, grid: tuple) -> Floats:
    """Return `table` (nodes, grid points) at each case's node and levels (reservoirs, cases): (16)-(22)."""
    cell, cells, strides = grid
    axes, n, flat = len(cell), len(nodes), table.ravel()
    point, part, corner = nodes * table.shape[1], np.empty((axes, n)), np.empty((2 ** (axes - 1), n))
    for m in range(axes):
        scale, top, last, stride = 1 / cell[m], float(cells[m]), max(cells[m] - 1.0, 0.0), strides[m]
        for i in range(n):
            x = min(max(levels[m, i] * scale, 0.0), top)
            low = min(np.floor(x), last)
            part[m, i] = x - low
            point[i] += np.int64(low) * stride
    for c in range(len(corner)):
        offset = 0
        for m in range(axes - 1):
            offset += (c >> m & 1) * strides[m] * (cells[m] > 0)
        near, far = flat[offset:], flat[offset + strides[-1] * (cells[-1] > 0) :]
        for i in range(n):
            at = np.uint64(point[i])
            corner[c, i] = near[at] + part[axes - 1, i] * (far[at] - near[at])
    for m in range(axes - 2, -1, -1):
        for c in range(2**m):
            lower, upper, share = corner[c], corner[c + 2**m], part[m]
            for i in range(n):
                lower[i] += share[i] * (upper[i] - lower[i])
    return corner[0]


@njit(cache=True, nogil=True)
def slopes(table: Floats, nodes: np.ndarray, levels: Floats, grid: tuple, below: float) -> Floats:
    """Return the slope of `table` along each axis, over one cell that starts `below` cells under the level."""
    cell, cells, _ = grid
    result = np.empty_like(levels)
    for m in range(len(cell)):
        moved = levels.copy()
        moved[m] = np.maximum(np.minimum(levels[m] - below * cell[m], (cells[m] - 1) * cell[m]), 0.0)
        lower = interpolate(table, nodes, moved, grid)
        moved[m] += cell[m]
        result[m] = (interpolate(table, nodes, moved, grid) - lower) / cell[m]
    return result


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def _rank(
    prices: Floats, up: Floats, down: Floats, level: Floats, left: Floats, grid: tuple, plant: tuple
) -> bool:
    """Run one ranking, updating `level` and the water `left` to each machine. Return whether any ran.

    `up` and `down` are the shadow prices of more water and of less. The last row of each is the river's.
    """
    (source, target, gain, most, opposite), cell, cells = plant, grid[0], grid[1]
    machines, n = left.shape
    margin, quota = np.empty((machines, n)), np.empty((machines, n))
    best, amount, choice = np.empty(n), np.empty(n), np.empty(n)
    top = np.append(cell * cells, np.inf)
    for j in range(machines):
        given, taken, energy, cap = down[source[j]], up[target[j]], gain[j], most[j]
        for i in range(n):
            margin[j, i] = prices[i] * energy + taken[i] - given[i]
            quota[j, i] = min(max(left[j, i], 0.0), cap)
    for turn in range(2 * machines):
        for i in range(n):
            best[i], amount[i], choice[i] = 1e-6, 0.0, -1.0
        for j in range(machines):
            here, there, saved = level[source[j]], level[target[j]], down[source[j]]
            brim, room, gains, quotas = top[source[j]], top[target[j]], margin[j], quota[j]
            for i in range(n):
                overflow = max(here[i] - brim, 0.0)  # it would spill, so it costs nothing
                able = max(min(min(quotas[i], here[i] if gains[i] > 0 else overflow), room - there[i]), 0.0)
                added = gains[i] * able + saved[i] * min(able, overflow)
                wins = added > best[i]
                amount[i], choice[i] = (able if wins else amount[i]), (j if wins else choice[i])
                best[i] = max(added, best[i])
        running = 0
        for i in range(n):
            running += choice[i] >= 0
        if not running:
            return turn > 0
        for j in range(machines):
            here, there, quotas, lefts = level[source[j]], level[target[j]], quota[j], left[j]
            for i in range(n):
                moved = amount[i] if choice[i] == j else 0.0
                here[i], there[i] = here[i] - moved, there[i] + moved
                quotas[i], lefts[i] = quotas[i] - moved, lefts[i] - moved
        for pair in range(len(opposite)):
            j, quotas, lefts = opposite[pair, 0], quota[opposite[pair, 1]], left[opposite[pair, 1]]
            for i in range(n):  # a machine that runs bars the one opposite, which a negative `left` marks
                quotas[i], lefts[i] = (
                    (0.0 if choice[i] == j else quotas[i]),
                    (-1.0 if choice[i] == j else lefts[i]),
                )
    return True


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def decide(
    later: Floats,
    nodes: np.ndarray,
    prices: Floats,
    levels: Floats,
    full: Floats,
    grid: tuple,
    plant: tuple,
    shadow: Floats,
) -> tuple[Floats, Floats]:
    """Return the water that each machine moves (machines, cases), and the value of doing so.

    `levels` holds the inflow already, and `full` is a step's flow at full power. `shadow` (2, reservoirs + 1,
    cases) gives the first shadow prices, up and down.
    """
    n, river, gain, most = len(prices), len(levels), plant[2], plant[3]
    level, left = np.empty((river + 1, n)), np.empty((len(full), n))
    for m in range(river + 1):
        for i in range(n):
            level[m, i] = levels[m, i] if m < river else 1e300
    rounds = 1
    for j in range(len(full)):
        left[j], rounds = full[j], max(rounds, int(np.ceil(full[j] / most[j] - 1e-9)))
    for turn in range(rounds):
        if turn:
            shadow[0, :river] = slopes(later, nodes, level[:river], grid, 0.0)
            shadow[1, :river] = slopes(later, nodes, level[:river], grid, 1.0)
        if not _rank(prices, shadow[0], shadow[1], level, left, grid, plant):
            break
    value = interpolate(later, nodes, level[:river], grid)
    for j in range(len(full)):
        flow, limit, energy = left[j], full[j], gain[j]
        for i in range(n):
            flow[i] = limit - flow[i] if flow[i] >= 0 else 0.0
            value[i] += prices[i] * energy * flow[i]
    return left, value


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def backward(
    first: int,
    stride: int,
    prices: Floats,
    levels: Floats,
    full: Floats,
    grid: tuple,
    plant: tuple,
    later: Floats,
    out: Floats,
) -> None:
    """Fill `out` with the value before the decision at every grid point, for every `stride`-th node."""
    cell, cells, strides = grid
    river, size = levels.shape
    slope, shadow = np.zeros((2, river, size)), np.zeros((2, river + 1, _LANES))
    for k in range(first, len(prices), stride):
        for m in range(river):  # (15); at a limit, the one slope there is serves both ways
            gap, run, scale = strides[m], strides[m] * cells[m], 1 / cell[m]
            for lo in range(0, size if run else 0, run + gap):
                lower, upper, up, down = (
                    later[k, lo:],
                    later[k, lo + gap :],
                    slope[0, m, lo:],
                    slope[1, m, lo + gap :],
                )
                for i in range(run):
                    up[i] = down[i] = (upper[i] - lower[i]) * scale
                for i in range(gap):
                    up[run + i], slope[1, m, lo + i] = up[run - gap + i], up[i]
        for lo in range(0, size, _LANES):
            n = min(_LANES, size - lo)
            start = np.empty((river, n))
            for m in range(river):
                given, up, down = levels[m, lo:], slope[0, m, lo:], slope[1, m, lo:]
                for i in range(n):
                    start[m, i], shadow[0, m, i], shadow[1, m, i] = given[i], up[i], down[i]
            lanes = shadow if n == _LANES else shadow[:, :, :n].copy()
            value, result = (
                decide(later, np.full(n, k), np.full(n, prices[k]), start, full, grid, plant, lanes)[1],
                out[k, lo:],
            )
            for i in range(n):
                result[i] = value[i]


@njit(cache=True, parallel=True)
def backward_parallel(
    threads: int,
    prices: Floats,
    levels: Floats,
    full: Floats,
    grid: tuple,
    plant: tuple,
    later: Floats,
    out: Floats,
) -> None:
    for thread in prange(threads):
        backward(np.int64(thread), threads, prices, levels, full, grid, plant, later, out)
