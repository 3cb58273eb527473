"""The solver against closed forms, published values and an explicit lattice."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

from hydrokit.pde import solve

SPOTS = np.array([90.0, 100.0, 110.0])


def put(x):
    return np.maximum(100 - x, 0)


def call(x):
    return np.maximum(x - 100, 0)


def capped(x):
    return np.clip(x, 0, 100)


def black(x, sigma, rate, time, drift=None):
    forward, spread = x * np.exp((rate if drift is None else drift) * time), sigma * np.sqrt(time)
    d = np.log(forward / 100) / spread + spread / 2
    return np.exp(-rate * time) * (forward * norm.cdf(d) - 100 * norm.cdf(d - spread))


def lattice(payoff, x, drift, noise, rate, time, pick):
    """An explicit trinomial walk on the even grid `x`."""
    dx = x[1] - x[0]
    steps = int(2 * time * np.max(noise / dx) ** 2)
    dt, paid = time / steps, payoff(x)
    up, down = (dt / 2 * ((noise / dx) ** 2 + side * drift / dx) for side in (1, -1))
    value = paid
    for _ in range(steps):
        wide = np.r_[value[0], value, value[-1]]
        value = pick(
            np.exp(-rate * dt) * (value + up * (wide[2:] - value) + down * (wide[:-2] - value)), paid
        )
    return value


def test_benchop():
    """Problem 1 of von Sydow et al. (2015)."""
    european = solve(call, volatility=0.15, rate=0.03, maturity=1.0, scale=100)
    assert_allclose(european(SPOTS), [2.758443856, 7.485087594, 14.702019670], rtol=1e-4)
    assert_allclose(european.slope(SPOTS), [0.334542752, 0.608341881, 0.818694517], rtol=1e-4)
    assert_allclose(european.curvature(SPOTS), [0.026971755, 0.025609261, 0.015975259], rtol=1e-4)
    assert_allclose(european(SPOTS, 0.3777), black(SPOTS, 0.15, 0.03, 0.6223), rtol=1e-4)
    assert_allclose(solve(put, 0.15, 0.03, 1, "max", 100)(SPOTS), [10.726487, 4.820608, 1.828208], rtol=1e-4)


@pytest.mark.parametrize(
    ("sigma", "years", "printed"),
    [(0.2, 1, [4.478, 2.314, 1.110]), (0.2, 2, [4.840, 2.885, 1.690]), (0.4, 1, [7.101, 5.312, 3.948])],
)
def test_longstaff_schwartz(sigma, years, printed):
    """Table 1 of Longstaff and Schwartz (2001)."""
    dates = np.arange(1, 50 * years + 1) / 50
    curve = solve(lambda x: np.maximum(40 - x, 0), sigma, 0.06, years, "max", 40, dates=dates)
    assert_allclose(curve([36, 40, 44]), printed, atol=0.002)
    assert_allclose(curve.boundary.index, dates[:-1])
    assert curve(20, dates[6]) == 20 > curve(20, dates[6] + 0.001)


@pytest.mark.parametrize(
    ("sigma", "rate", "days"), [(0.19, 0, 1), (0.19, 0, 14), (1, 0, 14), (0.01, 0.1, 1), (0.01, 0.1, 14)]
)
def test_capped_payoff_has_a_closed_form_and_no_boundary(sigma, rate, days):
    curve, x = solve(capped, sigma, rate, days, "min", 100), np.geomspace(0.01, 1e5, 3000)
    assert_allclose(curve(x), x - black(x, sigma, rate, days), rtol=1e-4)
    assert curve.boundary.isna().all(axis=None)


def test_second_order():
    curves = [solve(call, 0.15, 0.03, 1, scale=100, points=4 * n, steps=n) for n in (25, 50, 100, 200)]
    errors = [abs(curve(100) - black(100, 0.15, 0.03, 1)) for curve in curves]
    assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


def test_rannacher_steps_stop_the_ringing():
    x = np.linspace(95, 105, 400)
    rough, smooth = (solve(call, 0.15, 0.03, 1, scale=100, steps=20, rannacher=n) for n in (0, 2))
    assert rough.curvature(x).min() < 0 < smooth.curvature(x).min()


@pytest.mark.parametrize(("payoff", "exercise"), [(call, None), (call, "max"), (put, "max")])
def test_low_volatility_does_not_oscillate(payoff, exercise):
    curve, x = solve(payoff, 0.01, 0.1, 0.25, exercise, 100), np.linspace(90, 110, 2001)
    assert np.diff(curve(x), 2).min() > -1e-6
    if payoff is call:
        assert_allclose(curve([97, 98, 99]), black(np.array([97, 98, 99]), 0.01, 0.1, 0.25), rtol=1e-4)
    else:  # as good as perpetual
        edge = 100 * 2000 / 2001
        assert curve(100) == pytest.approx((100 - edge) * (edge / 100) ** 2000, rel=2e-3)


def test_limits():
    x = np.linspace(0, 500, 51)
    assert_allclose(solve(put, 0.2, 0.1, 0, "max", 100)(x), put(x))
    assert_allclose(solve(put, 0, 0.1, 1, "max", 100)(x), put(x), atol=1e-12)
    assert_allclose(solve(call, 0, 0.1, 1, scale=100)(x), np.maximum(x - 100 * np.exp(-0.1), 0))
    # The best moment is when the state reaches 200, where its dividend equals the interest on the strike.
    assert solve(call, 0, 0.1, 30, "max", 100, drift=0.05)(100) == pytest.approx(25)


def test_exercise_at_the_high_end_mirrors_the_low_end():
    high = solve(call, 0.3, 0.02, 1, "max", 100, drift=-0.05)
    low = solve(put, 0.3, 0.07, 1, "max", 100, drift=0.05)
    assert_allclose(high(SPOTS), SPOTS / 100 * low(1e4 / SPOTS), rtol=1e-4)
    assert high.boundary["lower"].iloc[0] * low.boundary["upper"].iloc[0] == pytest.approx(1e4, rel=0.01)
    assert (high.boundary["upper"] == np.inf).all()
    assert high.method.endswith("Schwartz") and low.method.endswith("Schwartz")


@pytest.mark.parametrize("payoff", [lambda x: abs(x - 100), lambda x: np.maximum(20 - abs(x - 100), 0)])
def test_regions_that_are_not_at_one_end(payoff):
    curve = solve(payoff, 0.2, 0.08, 1, "max", 100, drift=0.01)
    z = np.linspace(-1.2, 1.2, 1201)
    expected = lattice(lambda z: payoff(100 * np.exp(z)), z, 0.01 - 0.02, 0.2, 0.08, 1, np.maximum)
    assert curve.method.endswith("policy iteration")
    assert_allclose(curve(100 * np.exp(z[400:800])), expected[400:800], atol=2e-3)


@pytest.mark.parametrize(("exercise", "pick"), [("max", np.maximum), ("min", np.minimum)])
def test_mean_reversion_with_exercise(exercise, pick):
    curve = solve(capped, 40, 0.01, 5, exercise, 100, dynamics="mean-reverting", reversion=0.3, mean=40)
    x = np.arange(-300.0, 401)
    expected = lattice(capped, x, 0.3 * (40 - x), 40, 0.01, 5, pick)
    assert_allclose(curve(x[200:500]), expected[200:500], atol=0.01)


@pytest.mark.parametrize(
    ("keywords", "mean", "spread"),
    [
        ({"dynamics": "arithmetic", "drift": 5}, SPOTS + 10, 20 * 2**0.5),
        ({"dynamics": "arithmetic", "drift": -15}, SPOTS - 30, 20 * 2**0.5),
        (
            {"dynamics": "mean-reverting", "reversion": 0.5, "mean": 80},
            80 + (SPOTS - 80) / np.e,
            20 * (1 - np.e**-2) ** 0.5,
        ),
    ],
)
def test_normal_states(keywords, mean, spread):
    d = (mean - 100) / spread
    expected = np.exp(-0.06) * spread * (d * norm.cdf(d) + norm.pdf(d))
    assert_allclose(solve(call, 20, 0.03, 2, scale=100, **keywords)(SPOTS), expected, rtol=1e-4)


def test_odd_payoffs():
    digital = norm.cdf(np.log(SPOTS / 100) / 0.2 - 0.1)
    assert_allclose(solve(lambda x: x > 100, 0.2, 0, 1, scale=100)(SPOTS), digital, rtol=1e-4)
    assert_allclose(solve(np.square, 0.2, 0, 1, scale=100)(SPOTS), SPOTS**2 * np.exp(0.04), rtol=1e-4)
    assert solve(lambda x: 3, 0.2, 0.1, 1)(1) == pytest.approx(3 * np.exp(-0.1))


@given(st.floats(0.05, 0.8), st.floats(-0.05, 0.15), st.floats(-0.1, 0.15), st.floats(0.01, 3))
def test_more_rights_are_worth_more(sigma, rate, drift, time):
    european, dated, american = (
        solve(call, sigma, rate, time, exercise, 100, drift=drift, dates=dates)(SPOTS)
        for exercise, dates in [(None, None), ("max", [time / 3, time / 2]), ("max", None)]
    )
    assert_allclose(european, black(SPOTS, sigma, rate, time, drift), rtol=1e-4, atol=2e-4)
    assert (european <= dated * 1.0001 + 2e-4).all() and (dated <= american * 1.0001 + 2e-4).all()
    assert (american >= call(SPOTS)).all()


@given(st.integers(-9, 9), st.integers(-9, 9))
def test_units_do_not_matter_and_a_cap_mirrors_a_floor(state, money):
    a, b = 10.0**state, 10.0**money
    plain = solve(put, 0.2, 0.05, 1, "max", 100)
    scaled = solve(lambda x: -b * put(x / a), 0.2, 0.05, 1, "min", 100 * a)
    assert_allclose(scaled(a * SPOTS), -b * plain(SPOTS), rtol=1e-8)
    assert_allclose(scaled.boundary, a * plain.boundary, rtol=1e-8)
