"""The dispatch of one store as a plain LP in scipy: the independent check, and the benchmarks' baseline."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def store_lp(store, prices, hours=1.0, *, target=None, penalty=None, salvage=0.0):
    """Return linprog's arguments. Columns: generation, pumping, spill, level, then the shortfall."""
    prices = np.asarray(prices, float)
    n = len(prices)
    hours = np.broadcast_to(hours, n)
    eye, dt, none = sparse.eye(n), sparse.diags(hours), sparse.csr_matrix((n, 1))
    out = store.turbine_efficiency
    cost = np.r_[-prices * hours, prices * hours, np.zeros(2 * n), (penalty or 0) * out]
    cost[4 * n - 1] = -salvage * out
    balance = sparse.hstack([dt / out, -dt * store.pump_efficiency, eye, eye - sparse.eye(n, k=-1), none])
    shared_step = sparse.hstack([eye, eye, sparse.csr_matrix((n, 2 * n + 1))])
    end = sparse.csr_matrix(([-1.0, -1.0], ([0, 0], [4 * n - 1, 4 * n])), shape=(1, 4 * n + 1))
    upper = np.r_[np.full(2 * n, store.power), np.full(n, np.inf), np.full(n, store.capacity), 0.0]
    if penalty is not None:
        upper[-1] = np.inf
    return {
        "c": cost,
        "A_eq": balance.tocsr(),
        "b_eq": np.r_[store.start, np.zeros(n - 1)],
        "A_ub": sparse.vstack([shared_step, end]).tocsr(),
        "b_ub": np.r_[np.full(n, store.power), -(store.start if target is None else target)],
        "bounds": np.c_[np.zeros(4 * n + 1), upper],
    }


def store_value(*args, **kwargs):
    result = linprog(**store_lp(*args, **kwargs), method="highs")
    assert result.success, result.message
    return -result.fun
