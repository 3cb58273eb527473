"""The continuous-time model. Propositions and equations are Steffen and Weber's."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrokit as hk
from hydrokit.papers.steffen_weber import LARGE, SMALL, linear_solution

START = pd.Timestamp("2024-01-01")


def curve(hours, prices):
    return pd.Series(prices, START + pd.to_timedelta(hours, unit="h"), dtype=float)


def sampled(price, hours, per_hour=240):
    middles = (np.arange(round(hours * per_hour)) + 0.5) / per_hour
    index = pd.date_range(START, periods=len(middles), freq=f"{3600 // per_hour}s")
    return pd.Series(price(middles), index)


def zigzag(seed, n=30):
    rng = np.random.default_rng(seed)
    hours = np.r_[0, rng.integers(1, 12, n).cumsum()]
    return hours, np.where(np.arange(n + 1) % 2, rng.uniform(50, 120, n + 1), rng.uniform(0, 50, n + 1))


@st.composite
def stores(draw):
    capacity = draw(st.sampled_from([100, 1000, 3000, 1e5]))
    start = capacity * draw(st.sampled_from([0, 0.3, 0.5, 1]))
    return hk.Storage(200, capacity, start, *(draw(st.sampled_from([1, 0.8, 0.6])) for _ in range(2)))


@given(st.floats(0, 70), st.floats(0.3, 1))
def test_proposition_3_and_equation_13(p_min, eta):
    threshold, per_power = linear_solution(p_min, 80, eta, 12)
    store = dataclasses.replace(LARGE, pump_efficiency=eta)
    cycle = hk.control.solve_monotonic(store, lambda t: p_min + (80 - p_min) * t / 12, 12)
    assert cycle.turbine_threshold == pytest.approx(threshold)
    assert cycle.pump_threshold == pytest.approx(eta * threshold)
    assert cycle.marginal_power == pytest.approx(per_power, abs=1e-8)
    assert cycle.value == pytest.approx(200 * per_power, abs=1e-6)


def test_propositions_2_and_4():
    def price(t):
        return 20 + t**2

    cycle = hk.control.solve_monotonic(SMALL, price, 12)
    assert (cycle.tau_g, cycle.tau_p) == pytest.approx((12 - 500 / 200, 500 / 200 / 0.8))  # (17), (18)
    assert cycle.marginal_capacity == pytest.approx(price(9.5) - price(3.125) / 0.8)  # (16)
    for name in ("power", "capacity"):
        more = dataclasses.replace(SMALL, **{name: getattr(SMALL, name) + 1e-4})
        slope = (hk.control.solve_monotonic(more, price, 12).value - cycle.value) / 1e-4
        assert getattr(cycle, f"marginal_{name}") == pytest.approx(slope, rel=1e-5)
    path = cycle.path(np.linspace(0, 12, 4001))
    area = np.trapezoid(path.turbine_value + path.pump_value, path.index)
    assert area == pytest.approx(cycle.marginal_power, rel=1e-5)
    assert (path.level.max(), path.level.iloc[-1]) == pytest.approx((1000, 500))


@given(stores(), st.booleans(), st.sampled_from([-5000, -400, 0, 400]), st.sampled_from([0.05, 1]))
def test_a_monotonic_price_with_any_end_level_agrees_with_fine_steps(store, rising, gain, steepness):
    def price(t):
        return 30 + steepness * (t if rising else 12 - t) ** 1.7

    end = hk.Target(min(max(store.start + gain, 0), store.capacity))
    cycle = hk.control.solve_monotonic(store, price, 12, end)
    steps = hk.control.solve(store, sampled(price, 12), end)
    assert cycle.value == pytest.approx(steps.value, rel=1e-5, abs=0.05)
    assert cycle.marginal_power == pytest.approx(steps.marginal_power, rel=0.02, abs=0.3)


@given(stores(), st.integers(0, 999), st.sampled_from(["start", "empty", "penalty", "salvage"]))
def test_the_qp_agrees_with_fine_steps(store, seed, kind):
    end = {
        "start": hk.Target(),
        "empty": hk.Target(0),
        "penalty": hk.Target(store.capacity, penalty=45),
        "salvage": hk.Salvage(55),
    }[kind]
    hours, prices = zigzag(seed)
    prices = prices.round(-1)  # with flat pieces and zeros
    exact = hk.control.solve_curve(store, curve(hours, prices), end)
    steps = hk.control.solve(store, sampled(lambda t: np.interp(t, hours, prices), hours[-1]), end)
    assert exact.value == pytest.approx(steps.value, rel=1e-5, abs=5)
    assert exact.value >= steps.value - 1e-3  # switching at any instant cannot earn less
    assert exact.level.index.is_monotonic_increasing


@pytest.mark.parametrize("seed", range(8))
def test_propositions_5_and_6(seed):
    hours, prices = zigzag(seed, 120)
    rows = hk.control.solve_curve(SMALL, curve(hours, prices)).intervals.reset_index(drop=True)
    at_p, at_g = (pd.Series(np.interp(hours[:-1] + tau, hours, prices)) for tau in (rows.tau_p, rows.tau_g))
    pumps, generates = (time.between(1e-3, rows.hours - 1e-3) for time in (rows.pumping, rows.generating))
    np.testing.assert_allclose(at_p[pumps], rows.pump_threshold[pumps], atol=1e-3)  # (22)
    np.testing.assert_allclose(at_g[generates], rows.turbine_threshold[generates], atol=1e-3)

    theta, both = at_g - at_p / 0.8, rows.rising & pumps & generates
    to_fill = (1000 - rows.level.shift(fill_value=500)) / (0.8 * 200)
    binding = both & (theta > 1e-2)
    assert binding.any()
    assert (theta[both] > -1e-3).all()
    np.testing.assert_allclose(rows.tau_p[binding], to_fill[binding], atol=1e-5)  # (23)
    np.testing.assert_allclose(theta[both & (rows.tau_p < to_fill - 1e-3)], 0, atol=1e-3)

    for price, switches, first in (at_g, generates, rows.rising), (at_p, pumps, ~rows.rising):  # (24), (25)
        pairs = first & switches & switches.shift(-1, fill_value=False)
        assert pairs.sum() > 10
        np.testing.assert_allclose(price[pairs], price.shift(-1)[pairs], atol=1e-3)


def test_proposition_1_on_a_curve_with_many_turns():
    rows = hk.control.solve_curve(LARGE, curve(*zigzag(0))).intervals
    np.testing.assert_allclose(rows.turbine_threshold, rows.turbine_threshold.iloc[0], rtol=1e-7)
    np.testing.assert_allclose(rows.pump_threshold, 0.8 * rows.turbine_threshold, rtol=1e-7)


@pytest.mark.parametrize(
    ("prices", "kept"),
    [([1, 2, 3, 3, 2, 2, 1, 5], [0, 3, 6, 7]), ([4, 4, 4], [0, 2]), ([1, 1, 2, 1], [0, 2, 3])],
)
def test_turning_points(prices, kept):
    hourly = curve(range(len(prices)), prices)
    pd.testing.assert_series_equal(hk.control.turning_points(hourly), hourly.iloc[kept])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hk.control.solve_curve(SMALL, curve([0, 1], [-1, 5])), "clip"),
        (lambda: hk.control.solve_curve(SMALL, curve([0, 0], [1, 5])), "repeats"),
        (lambda: hk.control.solve_curve(SMALL, curve([0], [1])), "two points"),
        (lambda: hk.control.solve_curve(SMALL, curve([0, 1], [1, np.nan])), "missing"),
        (lambda: hk.control.solve_curve(SMALL, curve([0, 1], [1, 2]), hk.Target(999)), "unreachable"),
        (lambda: hk.control.solve_monotonic(SMALL, lambda t: 2 + math.sin(t), 12), "only rise"),
        (lambda: hk.control.solve_monotonic(SMALL, lambda t: t - 1, 12), "not negative"),
        (lambda: hk.control.solve_monotonic(SMALL, math.exp, 1, hk.Salvage(1)), "must be a Target"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
