"""The control equation (7) of Felix and Weber (2014), for one reservoir."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from hydrokit import _checks
from hydrokit._checks import Floats
from hydrokit._levels import Levels, StoragePolicy
from hydrokit._progress import progress
from hydrokit._result import rounded
from hydrokit._runs import require_model
from hydrokit.models import MeanReverting
from hydrokit.models._reverting import require_memory
from hydrokit.plant import Salvage, Storage, Target

_WIDTH = 5.0  # standard deviations of the last price, on each side of the mean
_FORGOTTEN = 50.0  # reversion times hours, after which nothing is left of a deviation


def _generator(model: MeanReverting, offsets: Floats) -> Floats:
    """Return the price terms of (7) as a tridiagonal matrix, per hour.

    Differences are central, but one-sided where a neighbour would get a negative weight. At the two
    edges the value is taken as linear in the price, and the drift points inwards.
    """
    if len(offsets) == 1:
        return np.zeros((1, 1))
    gap = offsets[1] - offsets[0]
    drift = -model.reversion * offsets / gap
    spread = np.maximum((model.volatility / gap) ** 2, abs(drift))
    spread[[0, -1]] = abs(drift[[0, -1]])
    up, down = (spread + drift) / 2, (spread - drift) / 2
    return np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(spread)


@dataclass(frozen=True, repr=False, eq=False)
class StorageSurface(StoragePolicy):
    """The result of `pde.storage`.

    Attributes
    ----------
    value : float
        EUR: the solution at the start level and the first price.
    data : str or None
        "record" or "stand-in", if the model was fitted to `hydrokit.data`.
    """

    _expected: Floats
    _offsets: Floats
    _surface: Floats

    _title = "Storage by the control PDE"

    def _worth(self, t: int, prices: Floats) -> Floats:
        last = len(self._offsets) - 1
        place = np.interp(prices - self._expected[t], self._offsets, np.arange(last + 1))
        node = place.astype(int)
        below, above = self._surface[t, node], self._surface[t, np.minimum(node + 1, last)]
        return below + (place - node)[:, None] * (above - below)

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            ("value", rounded(self.value), "EUR"),
            ("steps", rounded(len(self._surface)), ""),
            ("price nodes", rounded(len(self._offsets)), ""),
        ]


def storage(
    store: Storage,
    model: MeanReverting,
    end: Target | Salvage = Target(),
    *,
    nodes: int = 101,
    step: float | None = None,
) -> StorageSurface:
    """Value a store by finite differences on its Hamilton-Jacobi-Bellman equation.

    With the price S, the level i and the rate c at which the level falls, the equation is
    ``0 = V_t + volatility² V_SS / 2 + drift V_S + max over c of (cash(c, S) - c V_i)``.
    Each time step is split in two. The price terms are differenced on a grid and integrated exactly, by a
    matrix exponential. The control term follows the level to where the best move takes it
    (semi-Lagrangian), at the step's one price. Both halves are monotone, so no step is too long for
    stability.

    Parameters
    ----------
    store : Storage
    model : MeanReverting
    end : Target or Salvage
    nodes : int
        Prices on the grid, which reaches five standard deviations to each side of the expected price.
        An even number is raised by one, to put a node in the middle.
    step : float, optional
        MWh between grid levels. By default a quarter of what the pump stores in a time step, within
        50 to 400 cells. Moves that end between levels are interpolated, which lowers the value a little.

    Examples
    --------
    >>> import hydrokit as hk, pandas as pd
    >>> profile = pd.Series([20.0, 50.0], pd.date_range("2024-01-01", periods=2, freq="h"))
    >>> model = hk.models.MeanReverting(profile, reversion=0.1, volatility=5)
    >>> round(hk.pde.storage(hk.Storage(power=100, capacity=400), model).value)  # buy 100 MWh, sell 80
    2000
    """
    from scipy.linalg import expm

    require_model(model)
    half = _checks.count("nodes", nodes, least=3) // 2
    levels, expected = Levels(store, end, model.profile.index, step), model.expected.to_numpy()
    cause = f"nodes is {nodes:,} and step gives {levels.size:,} levels on {len(expected):,} steps"
    need = nodes * ((len(expected) + 3) * levels.size + 12 * nodes)
    require_memory(need, cause, "use fewer nodes or a longer step")
    reach = _WIDTH * model.std.iloc[-1]
    offsets = np.arange(-half, half + 1) * reach / half if reach > 1e-100 else np.zeros(1)
    generator, longest = _generator(model, offsets), _FORGOTTEN / (model.reversion or 1e-100)

    @cache
    def diffusion(hours: float) -> Floats:
        return expm(generator * min(hours, longest))

    surface, values = np.empty((len(expected), len(offsets), levels.size)), levels.settlement(len(offsets))
    with threadpool_limits(1, "blas"):  # threads cost more than they save at this size
        for t in progress(range(len(expected) - 1, -1, -1), "Control PDE"):
            surface[t] = diffusion(levels.hours[t]) @ values
            values = levels.step_back(t, expected[t] + offsets, surface[t], surface[t])
    value = float(levels.at_start(values)[len(offsets) // 2])
    return StorageSurface(value, model.data, levels, model, expected, offsets, surface)
