"""Bad input, and reading a curve."""

import numpy as np
import pytest

from hydrokit.pde import solve

PUT = {
    "payoff": lambda x: np.maximum(100 - x, 0),
    "volatility": 0.2,
    "rate": 0.05,
    "maturity": 1,
    "scale": 100,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volatility": -0.1}, "volatility must be at least 0"),
        ({"volatility": 30}, "as shares"),
        ({"maturity": -1}, "maturity must be at least 0"),
        ({"scale": -50}, "scale must be above 0"),
        ({"rate": np.nan}, "rate must be a number"),
        ({"exercise": "american"}, "exercise must be"),
        ({"dynamics": "normal"}, "dynamics must be"),
        ({"dynamics": "mean-reverting"}, "reversion must be a number"),
        ({"mean": 3}, "need dynamics"),
        ({"dates": [0.5]}, "set exercise"),
        ({"dates": [2], "exercise": "max"}, "between 0 and the maturity"),
        ({"dates": 50, "exercise": "max"}, "list of numbers"),
        ({"span": (5, 1)}, "upper end"),
        ({"points": 10**9}, "fewer points"),
        ({"payoff": 3}, "must be a function"),
        ({"payoff": lambda x: max(x, 0)}, "np.maximum"),
        ({"payoff": lambda x: x[:2]}, "one number a state"),
        ({"payoff": lambda x: x * np.nan}, "make it finite"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**PUT | change)


def test_reading():
    curve = solve(**PUT, exercise="max")
    assert curve(np.ones((2, 3))).shape == (2, 3)
    assert curve([0, 1, 1e9]).tolist() == [100, 99, 0]
    assert curve.slope([0, 1, 60, 1e9]) == pytest.approx([-1, -1, -1, 0])
    assert curve(90, t=1) == 10
    assert curve.values.sel(time=0, state=100) == pytest.approx(curve(100))
    assert curve.boundary["upper"].is_monotonic_increasing
    assert "Brennan" in repr(curve)
    with pytest.raises(ValueError, match="t must be at most 1"):
        curve(100, t=2)
    with pytest.raises(ValueError, match="x must be finite"):
        curve(np.nan)


def test_a_kink_off_the_grid_is_refused_until_the_span_covers_it():
    with pytest.raises(ValueError, match="outside the grid"):
        solve(**PUT | {"scale": 1})(100)
    assert solve(**PUT | {"scale": 1}, span=(1, 200))(100) == pytest.approx(solve(**PUT)(100), rel=0.01)
