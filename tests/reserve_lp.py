"""Every history of prices and inflow as one plain LP in scipy, with steps inside a stage and reserves."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import hydrokit as hk
from tests.scenario_lp import _describe, _energy_below

NOTHING_PAID = hk.Salvage(0)


def no_inflow(t, memory):
    return [(1.0, {}, None)]


def drawn(flows, chances):
    """One of the tables `flows` in each stage."""
    return lambda t, memory: [(p, f.iloc[t].to_dict(), None) for f, p in zip(flows, chances, strict=True)]


def remembered(name, means, std, persistence):
    """An autoregression with two shocks, which must be plus and minus their standard deviation."""

    def branches(t, memory):
        states = [persistence * (memory or 0) + sign * np.sqrt(1 - persistence**2) for sign in (-1, 1)]
        return [(0.5, {name: means[t] + std * z}, z) for z in states]

    return branches


def tree_value(
    system, lattice, branches=no_inflow, end=NOTHING_PAID, *, profile=None, reserve=None, artificial=None
):
    """Return the best expected value (EUR). `end` is a Salvage or a table of cuts.

    `branches(t, memory)` lists a stage's (chance, m³/s by reservoir, memory for the next stage).
    """
    index, prices = lattice.node_prices.index, lattice.node_prices.to_numpy()
    stage_hours = (index[0] + index.freq - index[0]) / pd.Timedelta(hours=1)
    profile = pd.DataFrame({"hours": [1], "factor": [1], "block": ["all"]}) if profile is None else profile
    hours = stage_hours * profile.hours / profile.hours.sum()
    steps = list(zip(hours, profile.factor, profile.block, strict=True))
    block_hours = hours.groupby(profile.block).sum().to_dict() if reserve else {}
    lakes, machines = _describe(system)
    most = sum(mw for _, _, mw, _ in machines if mw > 0)
    cuts = end.to_dict("records") if isinstance(end, pd.DataFrame) else []
    gains, bounds, entries, limits = [], [], [], []

    def variable(gain, low, high):
        gains.append(gain)
        bounds.append((low, high))
        return len(gains) - 1

    def at_most(terms, limit):
        entries.extend((factor, len(limits), column) for column, factor in terms)
        limits.append(limit)

    def operate(price, flows, chance, levels, held):
        for length, factor, block in steps:
            shares = [variable(chance * price * factor * mw * length, 0, 1) for _, _, mw, _ in machines]
            running = list(zip(shares, machines, strict=True))
            for (pump, up), (turbine, down) in product(running, running):
                if up[2] < 0 < down[2] and up[:2] == down[1::-1]:
                    at_most([(pump, 1), (turbine, 1)], 1)
            after = {name: variable(0, 0, capacity) for name, (capacity, _) in lakes.items()}
            for name in lakes:
                bought = variable(-chance * (artificial or 0), 0, np.inf if artificial else 0)
                terms = [(x, rate * length * ((a == name) - (b == name))) for x, (a, b, _, rate) in running]
                terms += [(after[name], 1), (levels[name], -1), (bought, -1)]
                at_most(terms, flows.get(name, 0) * length * 0.0036)  # the slack is spill
            if reserve:
                at_most([(held[block], 1), *((x, -m[2]) for x, m in running)], 0)
                at_most([(held[block], 1), *((x, m[2]) for x, m in running)], most)
            levels = after
        return levels

    def settle(node, chance, levels, held):
        if not cuts:
            for name, level in levels.items():
                gains[level] += chance * end.price * _energy_below(name, machines)
            return
        future = variable(chance, -np.inf, np.inf)
        states = {f"level {k}": x for k, x in levels.items()} | {f"reserve {k}": x for k, x in held.items()}
        for cut in cuts:
            if cut.get("node", node) == node:
                at_most([(future, 1), *((x, -cut.get(k, 0)) for k, x in states.items())], cut["constant"])

    def grow(t, last, memory, chance, levels, held):
        if t == len(index):
            return settle(last, chance, levels, held)
        sells = t + 1 < len(index) or any(key.startswith("reserve") for cut in cuts for key in cut)
        moves = lattice.transitions[t - 1, last] if t else lattice.initial
        for (node, move), (odds, flows, kept) in product(enumerate(moves), branches(t, memory)):
            weight = chance * move * odds
            after = operate(prices[t, node], flows, weight, levels, held)
            sold = {
                block: variable(weight * reserve.price * length, 0, reserve.capacity * sells)
                for block, length in block_hours.items()
            }
            grow(t + 1, node, kept, weight, after, sold)

    first = {
        b: reserve.committed if np.isscalar(reserve.committed) else reserve.committed[b] for b in block_hours
    }
    starts = {name: variable(0, start, start) for name, (_, start) in lakes.items()}
    grow(0, None, None, 1.0, starts, {block: variable(0, mw, mw) for block, mw in first.items()})
    factors, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_matrix((factors, (rows, columns)), shape=(len(limits), len(gains)))
    result = linprog(-np.array(gains), matrix, limits, bounds=bounds, method="highs")
    assert result.success, result.message
    return -result.fun
