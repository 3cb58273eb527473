"""Fertig et al.'s weekly programme (3), written out for scipy's HiGHS."""

import numpy as np
from scipy import sparse


def window_lp(store, prices, start, target=0.5, loss=0.05, hours=1.0):
    """Return the arguments of `linprog`. The unknowns are E, S and the levels, all in MWh."""
    n, prices = len(prices), np.asarray(prices)
    one = sparse.eye(n)
    balance = [one / store.turbine_efficiency, -store.pump_efficiency * one, one - sparse.eye(n, k=-1)]
    bounds = np.repeat([[0, store.power * hours], [0, store.capacity]], [2 * n, n], axis=0)
    bounds[-1] = target * store.capacity
    return {
        "c": np.r_[-prices * (1 - loss), prices / (1 - loss), np.zeros(n)],
        "A_eq": sparse.hstack(balance, format="csc"),
        "b_eq": np.r_[start, np.zeros(n - 1)],
        "bounds": bounds,
    }
