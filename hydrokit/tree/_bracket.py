"""Bounds on a lattice's true value, by information relaxation (Brown, Smith and Sun 2010).

When the next node is revealed, the value of the stored water jumps by a *surprise* whose mean is zero.
Charging an owner for these surprises therefore costs nothing on average, unless the owner can see them
coming. So perfect foresight less the charge is still an upper bound, and a much closer one. The charge is
made linear in the levels around the policy's own, which leaves a linear programme for each path.
"""

from dataclasses import dataclass

import numba
import numpy as np
from joblib import Parallel, delayed

from hydrokit import _programme
from hydrokit._checks import Floats
from hydrokit._progress import progress
from hydrokit._result import Summary, rounded
from hydrokit.tree import _ranking, _simulation
from hydrokit.tree._induction import Induction


@dataclass(frozen=True, repr=False, eq=False)
class Bracket(Summary):
    """The result of `Policy.bracket`: estimates in EUR, each with its standard error.

    They bound the best value on the lattice, free of the grid. They do not bound the market's.

    Attributes
    ----------
    lower, lower_error : float
        What the policy earns.
    upper, upper_error : float
        Perfect foresight, charged for the surprises in the water values.
    foresight, foresight_error : float
        Perfect foresight, free of charge.
    data : str or None
        "record" or "stand-in", if the inputs came from `hydrokit.data`.
    """

    lower: float
    lower_error: float
    upper: float
    upper_error: float
    foresight: float
    foresight_error: float
    data: str | None

    _title = "Bracket on the true value"

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            ("lower: the policy", rounded(self.lower), f"± {rounded(self.lower_error)} EUR"),
            ("upper: information relaxation", rounded(self.upper), f"± {rounded(self.upper_error)} EUR"),
            ("upper: perfect foresight", rounded(self.foresight), f"± {rounded(self.foresight_error)} EUR"),
        ]


def bracket(model: Induction, paths: int, few: int, seed: int, data: str | None) -> Bracket:
    """Simulate `paths` paths, and measure on the first `few` how far each bound lies above the policy."""
    nodes, prices = _simulation.lattice_paths(model, paths, seed)
    charge, luck = np.zeros((few, model.steps, len(model.net.names))), np.zeros(paths)
    geometry = model.geometry

    def watch(t: int, level: Floats, following: Floats, later: Floats) -> None:
        if t + 1 < model.steps:
            near = np.ascontiguousarray(level[:, :few])
            for sign, table, at in (1, following, nodes[t + 1]), (-1, later, nodes[t]):
                luck[:] += sign * _ranking.interpolate(table, at, level, geometry)
                charge[:, t] += sign * _ranking.slopes(table, at[:few], near, geometry, 0.5).T

    run = _simulation.simulate(model, nodes, prices, data, watch)
    first, earned = model.start_values(), run.values.to_numpy()
    steady = earned - luck - (first[nodes[0]] - model.lattice.initial @ first)  # same mean, far less noise

    def gap(path: int, charges: Floats | None) -> float:
        best = _programme.optimum(model.net, prices[:, path], model.hours, model.water, model.terms, charges)
        paid = 0.0 if charges is None else np.sum(charges * run.level.values[:, path])
        return best - (earned[path] - paid)

    jobs = [delayed(gap)(path, charges) for path in range(few) for charges in (charge[path], None)]
    results = Parallel(numba.get_num_threads(), prefer="threads", return_as="generator")(jobs)
    gaps = np.reshape(list(progress(results, "Perfect foresight", len(jobs))), (few, 2))
    lower, error = float(steady.mean()), _simulation.standard_error(steady)
    upper, foresight = (
        (lower + float(g.mean()), float(np.hypot(error, _simulation.standard_error(g)))) for g in gaps.T
    )
    return Bracket(lower, error, *upper, *foresight, data)
