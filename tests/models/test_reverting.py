import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrokit.models import MeanReverting


def profile(steps=48, freq="h"):
    index = pd.date_range("2024-03-25", periods=steps, freq=freq, tz="Europe/Berlin")
    return pd.Series(40 + 10 * np.sin(index.hour * np.pi / 12) - 8 * (index.day_of_week == 6), index)


def test_paths_have_the_law_of_the_process():
    model = MeanReverting(profile(24, "2h"), 0.1, 6, start=20)
    paths, hours = model.simulate(40_000), 2 * np.arange(24)
    np.testing.assert_allclose(model.expected - model.profile, 20 * np.exp(-0.1 * hours))
    np.testing.assert_allclose(model.std**2, 36 / 0.2 * (1 - np.exp(-0.2 * hours)))
    np.testing.assert_allclose(paths.mean(axis=1), model.expected, atol=0.25)
    np.testing.assert_allclose(paths.std(axis=1), model.std, rtol=0.015, atol=1e-9)
    assert paths.iloc[-1].corr(paths.iloc[-2]) == pytest.approx(np.exp(-0.2), abs=0.01)
    pd.testing.assert_frame_equal(model.simulate(3), paths.iloc[:, :3])


@given(
    st.integers(2, 40),
    st.sampled_from([0, 0.003, 0.2, 1e3]),
    st.sampled_from([0, 7]),
    st.sampled_from(["15min", "h", "D", "MS"]),
)
def test_the_lattice_has_the_mean_variance_and_forecast_of_the_model(nodes, reversion, volatility, freq):
    model = MeanReverting(profile(10, freq), reversion, volatility, start=-4)
    lattice = model.lattice(nodes)
    prices, chances = lattice.node_prices, lattice.probabilities
    np.testing.assert_allclose((prices * chances).sum(axis=1), model.expected)
    variance = (prices.sub(model.expected, axis=0) ** 2 * chances).sum(axis=1)
    np.testing.assert_allclose(variance, model.std**2, atol=1e-9)
    forecast = model.forecast(prices.index[6], prices.iloc[6, 0])
    assert forecast.iloc[1] == pytest.approx(lattice.transitions[6, 0] @ prices.iloc[7])


def test_one_node_is_the_expected_price():
    model = MeanReverting(profile(), 0.1, 6, start=3)
    np.testing.assert_allclose(model.lattice(1).node_prices[0], model.expected)


@pytest.mark.parametrize("freq", ["30min", "3h"])
def test_fit_recovers_the_parameters_at_any_step(freq):
    true = MeanReverting(profile(40_000, freq), 0.15, 5)
    fitted = MeanReverting.fit(true.simulate(1)[0])
    assert (fitted.reversion, fitted.volatility) == pytest.approx((0.15, 5), rel=0.08)
    assert (fitted.profile - true.profile).abs().mean() < 0.6


def test_fit_lays_the_profile_on_another_horizon_by_the_clock_of_the_prices():
    prices = profile(24 * 21)
    later = profile(24 * 300).iloc[-168:].tz_convert("UTC")
    model = MeanReverting.fit(prices, later.index)
    np.testing.assert_allclose(model.expected, later)
    assert model.volatility == 0 and model.expected.index.equals(later.index)


def test_the_model_keeps_its_own_profile_and_its_label():
    prices = profile()
    prices.attrs["data"] = "stand-in"
    model = MeanReverting(prices, 0.1, 5)
    prices.iloc[0] = 999
    assert model.expected.iloc[0] == 40
    assert model.lattice().data == model.simulate(1).attrs["data"] == "stand-in"
    assert "stand-in" in repr(model)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MeanReverting([1, 2], 0.1, 1), "profile must be a pandas Series"),
        (lambda: MeanReverting(pd.Series([1, 2]), 0.1, 1), "time index"),
        (lambda: MeanReverting(profile().shift(), 0.1, 1), "profile is missing"),
        (lambda: MeanReverting(profile(), -1, 1), "reversion must be at least 0"),
        (lambda: MeanReverting(profile(), 1, np.nan), "volatility must be a number"),
        (lambda: MeanReverting.fit(profile(100)), "two weeks"),
        (lambda: MeanReverting.fit(profile(400), profile(8, "15min").index), "same step"),
        (lambda: MeanReverting(profile(), 1, 1).forecast("soon", 40), "time must be"),
        (lambda: MeanReverting(profile(), 1, 1).lattice(10**6), "GB.*fewer nodes"),
        (lambda: MeanReverting(profile(), 1, 1).simulate(2.5), "paths must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
