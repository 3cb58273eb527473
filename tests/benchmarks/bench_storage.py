"""Re-optimisation, least squares and the control PDE on one store, against a fine PDE grid."""

from functools import partial

import numpy as np
import pandas as pd
from timing import best, report

import hydrokit as hk

store = hk.Storage(200, 1130, 500, pump_efficiency=0.83, turbine_efficiency=0.92)
hours = pd.date_range("2024-01-01", periods=168, freq="h")
model = hk.models.MeanReverting(pd.Series(40 + 12 * np.sin(hours.hour * np.pi / 12), hours), 0.08, 6)
fine = hk.pde.storage(store, model, nodes=401, step=1).value

methods = {
    "pde.storage": partial(hk.pde.storage, store, model),
    "tree.solve": lambda: hk.tree.solve(store, model.lattice()),
    "lsm.storage": partial(hk.lsm.storage, store, model),
    "control.reoptimise": partial(hk.control.reoptimise, store, model),
}
times = {name: best(method) for name, method in methods.items()}
for name, method in methods.items():
    result = method()
    gap, error = result.value / fine - 1, getattr(result, "standard_error", 0) / fine
    detail = f"{times[name] * 1e3:.0f} ms, {gap:+.2%} from the fine grid, standard error {error:.2%}"
    report(f"{name} / pde.storage", times[name] / times["pde.storage"], detail)
