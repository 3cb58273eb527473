"""One store on simulated prices, with a regression for each level: Boogert and de Jong (2008)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermevander
from threadpoolctl import threadpool_limits

from hydrokit import _checks
from hydrokit._checks import Floats
from hydrokit._levels import Levels, StoragePolicy
from hydrokit._progress import progress
from hydrokit._result import rounded
from hydrokit._runs import mean_and_error, require_model
from hydrokit.models import MeanReverting
from hydrokit.models._lattice import _price_table
from hydrokit.models._reverting import require_memory
from hydrokit.plant import Salvage, Storage, Target

_HIGHEST_DEGREE = 10


def _basis(prices: Floats, scale: Floats, degree: int) -> Floats:
    """Return Hermite polynomials of the standardised price, held level outside the range fitted."""
    mean, std, lowest, highest = scale
    return np.ascontiguousarray(hermevander((prices.clip(lowest, highest) - mean) / std, degree))


@dataclass(frozen=True, repr=False, eq=False)
class StorageRule(StoragePolicy):
    """The result of `lsm.storage`.

    Attributes
    ----------
    value, standard_error : float
        EUR: the mean on the paths that the rule was fitted to, and its error. It is no bound, since the
        fit has seen those paths. `simulate` gives the lower bound.
    data : str or None
        "record" or "stand-in", if the prices came from `hydrokit.data` or a model fitted to it.
    """

    standard_error: float
    _scales: Floats
    _weights: Floats

    _title = "Storage by least-squares Monte Carlo"

    def _worth(self, t: int, prices: Floats) -> Floats:
        return _basis(prices, self._scales[t], self._weights.shape[1] - 1) @ self._weights[t]

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            ("value, in sample", rounded(self.value), "EUR"),
            ("standard error", rounded(self.standard_error), "EUR"),
            ("degree of the polynomials", rounded(self._weights.shape[1] - 1), ""),
        ]


def storage(
    store: Storage,
    model: MeanReverting | pd.DataFrame,
    end: Target | Salvage = Target(),
    *,
    paths: int = 2000,
    seed: int = 0,
    degree: int = 3,
    step: float | None = None,
) -> StorageRule:
    """Value a store by least-squares Monte Carlo, with its level as a state.

    Going back in time, the cash that each path goes on to earn from each level is regressed on the price
    of the step. The fit decides, and the path's own cash is carried back. A move may end between two grid
    levels, where values are interpolated.

    Parameters
    ----------
    store : Storage
    model : MeanReverting or DataFrame
        The model to draw from, or equally likely paths of any other (EUR/MWh, time by path).
    end : Target or Salvage
    paths, seed : int
        How many paths to draw from a model. They are independent of those of every `simulate`.
    degree : int
        Of the polynomial in the price, from 0 to 10.
    step : float, optional
        MWh between grid levels. By default a quarter of what the pump stores in a time step, within
        50 to 400 cells.

    Examples
    --------
    >>> import hydrokit as hk, pandas as pd
    >>> profile = pd.Series([20.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h"))
    >>> model = hk.models.MeanReverting(profile, reversion=0.1, volatility=5)
    >>> fresh = hk.lsm.storage(hk.Storage(power=100, capacity=500), model).simulate(1000)
    >>> abs(fresh.value - 2000) < 3 * fresh.standard_error  # buy 100 MWh, sell 80
    True
    """
    if _checks.count("degree", degree, least=0) > _HIGHEST_DEGREE:
        raise ValueError(f"degree must be at most {_HIGHEST_DEGREE}, got {degree}: 3 to 5 is usually enough")
    if isinstance(model, pd.DataFrame):
        source, index, data, paths = None, model.index, model.attrs.get("data"), model.shape[1]
        prices = np.require(_price_table("model", model, "path")[1], requirements=["C", "W"])
    else:
        require_model(model)
        source, index, data, paths = model, model.profile.index, model.data, _checks.count("paths", paths)
    if paths <= degree + 1:
        raise ValueError(
            f"paths is {paths}, so a polynomial of degree {degree} would foresee each of them: "
            "use many more paths"
        )
    levels = Levels(store, end, index, step)
    cause = f"paths is {paths:,} and step gives {levels.size:,} levels"
    need = levels.size * (4 * paths + len(index) * (degree + 1))
    require_memory(need, cause, "use fewer paths or a longer step")
    if source is not None:
        stream = np.random.SeedSequence(_checks.count("seed", seed, least=0)).spawn(1)[0]
        prices = source._draw(paths, np.random.default_rng(stream))

    scales, weights = np.empty((len(index), 4)), np.empty((len(index), degree + 1, levels.size))
    earned = levels.settlement(paths)
    with threadpool_limits(1, "blas"):  # faster at this size, and the same sums on every machine's cores
        for t in progress(range(len(index) - 1, -1, -1), "Regressions"):
            now, lowest, highest = prices[t], prices[t].min(), prices[t].max()
            scales[t] = now.mean(), (now.std() if highest > lowest else 0) or 1, lowest, highest
            basis = _basis(now, scales[t], degree)
            weights[t] = np.linalg.pinv(basis, 1e-9) @ earned
            earned = levels.step_back(t, now, basis @ weights[t], earned)
    value, error = mean_and_error(levels.at_start(earned))
    return StorageRule(value, data, levels, source, error, scales, weights)
