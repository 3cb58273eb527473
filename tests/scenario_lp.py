"""A plant on every scenario of a lattice as one plain LP in scipy, written from the public classes alone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

import hydrokit as hk

BACK_AT_START = hk.Target()


def _describe(system):
    """Return {name: (capacity, start)} and, for each machine, (source, target, MW sold, volume an hour)."""
    if isinstance(system, hk.Storage):
        return {"store": (system.capacity, system.start)}, [
            ("store", None, system.power, system.power / system.turbine_efficiency),
            (None, "store", -system.power, system.power * system.pump_efficiency),
        ]
    return {r.name: (r.capacity, r.start) for r in system.reservoirs}, [
        (m.source, m.target, m.power, m.power / m.energy)
        if isinstance(m, hk.Turbine)
        else (m.source, m.target, -m.power, m.power * m.efficiency / m.energy)
        for m in system.machines
    ]


def _energy_below(name, machines):
    down = [mw / rate + _energy_below(to, machines) for at, to, mw, rate in machines if at == name and mw > 0]
    return max(down, default=0.0)


def scenario_value(system, lattice, inflow=None, end=BACK_AT_START):
    """Return the best expected value (EUR), with one decision for each history of nodes.

    `lattice` may be a Series of known prices. Steps are of one length, and `inflow` (m³/s, a column by
    reservoir) has a row for each.
    """
    if isinstance(lattice, pd.Series):
        lattice = hk.Lattice(lattice.to_frame(), np.ones((len(lattice) - 1, 1, 1)))
    index, prices = lattice.node_prices.index, lattice.node_prices.to_numpy()
    hours = ((index[1] if len(index) > 1 else index[0] + index.freq) - index[0]) / pd.Timedelta(hours=1)
    lakes, machines = _describe(system)
    flows = pd.DataFrame(inflow).reindex(columns=list(lakes), fill_value=0.0)
    water = flows.loc[index] * hours * 0.0036 if inflow is not None else pd.DataFrame(0.0, index, list(lakes))
    water = {name: water[name].to_numpy() for name in lakes}
    gains, bounds, entries, limits = [], [], [], []

    def variable(gain, most):
        gains.append(gain)
        bounds.append((0, most))
        return len(gains) - 1

    def at_most(terms, limit):
        entries.extend((factor, len(limits), column) for column, factor in terms)
        limits.append(limit)

    def decide(t, node, chance, before):
        shares = [variable(chance * prices[t, node] * mw * hours, 1) for _, _, mw, _ in machines]
        for pump, (low, high, drawn, _) in zip(shares, machines, strict=True):
            for turbine, (source, target, sold, _) in zip(shares, machines, strict=True):
                if drawn < 0 < sold and (source, target) == (high, low):
                    at_most([(pump, 1), (turbine, 1)], 1)
        levels = {name: variable(0, capacity) for name, (capacity, _) in lakes.items()}
        for name, (_, start) in lakes.items():
            terms = [(levels[name], 1)] + ([(before[name], -1)] if t else [])
            for share, (source, target, _, rate) in zip(shares, machines, strict=True):
                terms.append((share, rate * hours * ((source == name) - (target == name))))
            at_most(terms, water[name][t] + (0 if t else start))  # the slack is spill
        return levels

    histories = [(None, 1.0, None)]
    for t in range(len(index)):
        histories = [
            (node, chance * move, decide(t, node, chance * move, levels))
            for last, chance, levels in histories
            for node, move in enumerate(lattice.transitions[t - 1, last] if t else lattice.initial)
            if move > 0
        ]
    for _, chance, levels in histories:
        for name, (_, start) in lakes.items():
            energy = _energy_below(name, machines)
            if isinstance(end, hk.Salvage):
                gains[levels[name]] += chance * end.price * energy
                continue
            level = end.level.get(name) if isinstance(end.level, Mapping) else end.level
            short = variable(-chance * (end.penalty or 0) * energy, 0 if end.penalty is None else np.inf)
            at_most([(levels[name], -1), (short, -1)], -(start if level is None else level))
    factors, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_matrix((factors, (rows, columns)), shape=(len(limits), len(gains)))
    result = linprog(-np.array(gains), matrix, limits, bounds=bounds, method="highs")
    assert result.success, result.message
    return -result.fun
