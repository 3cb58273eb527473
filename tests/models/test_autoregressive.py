import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from hydrokit.data import discharge
from hydrokit.models import AutoregressiveInflow

WEEKS = pd.date_range("2001-01-01", periods=104, freq="7D")
SEASON = 20 + 5 * np.sin(np.arange(52) / 8)


def made_up_river(persistence, years=150):
    """Daily flows that are constant within each week, with a spread of 2 m³/s."""
    days = pd.date_range("1901-01-01", f"{1900 + years}-12-31")
    week = np.minimum((days.day_of_year - (days.is_leap_year & (days.day_of_year > 59)) - 1) // 7, 51)
    z = lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], np.random.default_rng(0).normal(size=7800))
    return pd.Series(SEASON[week] + 2 * z[52 * (days.year - 1901) + week], days)


@pytest.mark.parametrize("persistence", [-0.3, 0, 0.8])
def test_the_fit_recovers_the_parameters_through_gaps(persistence):
    river = made_up_river(persistence)
    river["1950-03":"1951-02"] = np.nan
    model = AutoregressiveInflow.fit(river.drop(river["1970":"1972"].index))
    assert model.persistence == pytest.approx(persistence, abs=0.03)
    np.testing.assert_allclose(model.mean, SEASON, atol=0.6)
    assert model.std.mean() == pytest.approx(2, rel=0.05)


def test_the_volume_scales_the_flows_and_the_label_is_kept():
    own, scaled = (AutoregressiveInflow.fit(discharge("atnasjo"), volume=v) for v in (None, 450))
    assert (7 * scaled.mean.sum() + scaled.mean[52]) * 86400 / 1e6 == pytest.approx(450)
    np.testing.assert_allclose(scaled.std / scaled.mean, own.std / own.mean)
    assert scaled.persistence == own.persistence
    assert scaled.simulate(WEEKS).attrs["data"] == "stand-in" and "stand-in" in repr(scaled)


def test_paths_have_the_moments_of_the_model():
    model = AutoregressiveInflow(SEASON, 2, 0.7)
    paths = model.simulate(WEEKS, 4000)
    np.testing.assert_allclose(paths.mean(axis=1), np.tile(SEASON, 2), atol=0.13)
    np.testing.assert_allclose(paths.std(axis=1), 2 * np.sqrt(1 - 0.49 ** np.arange(1, 105)), rtol=0.05)
    assert paths.iloc[60].corr(paths.iloc[61]) == pytest.approx(0.7, abs=0.03)
    pd.testing.assert_frame_equal(model.simulate(WEEKS, 3), paths.iloc[:, :3])
    assert not model.simulate(WEEKS, 3, seed=1).equals(paths.iloc[:, :3])


@given(st.floats(-0.99, 0.99), st.integers(1, 30))
def test_openings_keep_the_mean_and_the_variance_of_the_shocks(persistence, openings):
    *_, shocks = AutoregressiveInflow(5, 1, persistence)._stages(WEEKS, openings)
    assert shocks.shape == (104, openings)
    np.testing.assert_allclose(shocks.mean(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(shocks.var(axis=1), (1 - persistence**2) * (openings > 1), atol=1e-12)


def test_a_steady_river_has_no_noise():
    model = AutoregressiveInflow.fit(pd.Series(0.1, pd.date_range("2001", "2004", freq="6h", tz="CET")))
    np.testing.assert_allclose(model.simulate(WEEKS, 2), 0.1)
    assert model.persistence == 0


def test_months_are_periods_of_thirty_days():
    model = AutoregressiveInflow(np.arange(12), 0, 0, days=30)
    assert model.simulate(pd.date_range("2023", periods=12, freq="MS"))[0].tolist() == list(range(12))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AutoregressiveInflow([1, 2], 1, 0.5), "mean must be .* 52 of them"),
        (lambda: AutoregressiveInflow(1, -1, 0.5), "std must be at least 0"),
        (lambda: AutoregressiveInflow(np.nan, 1, 0.5), "mean must be a number"),
        (lambda: AutoregressiveInflow(1, 1, 1), "persistence"),
        (lambda: AutoregressiveInflow(1, 1, 0, days=365), "days must be at most"),
        (lambda: AutoregressiveInflow(1, 1, 0, days=1).simulate(WEEKS), "lasts 168 h"),
        (lambda: AutoregressiveInflow(1, 1, 0).simulate(WEEKS, 0), "paths"),
        (lambda: AutoregressiveInflow.fit([1, 2]), "discharge must be a Series"),
        (lambda: AutoregressiveInflow.fit(made_up_river(0, 1)), "two whole calendar years"),
        (lambda: AutoregressiveInflow.fit(made_up_river(0, 2)[7:]), "from day 1 of the year"),
        (lambda: AutoregressiveInflow.fit(made_up_river(0, 2), volume=-1), "volume"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
