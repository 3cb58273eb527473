import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrokit.data import discharge
from hydrokit.models import SeasonalInflow

DAYS = pd.date_range("2001-01-01", "2003-12-31")
RAMP = pd.Series(DAYS.day_of_year * (DAYS.year - 2000.0), DAYS)  # the day's number times 1, 2 and 3
RIVER = SeasonalInflow.fit(RAMP)


def test_statistics_in_closed_form():
    np.testing.assert_allclose(RIVER.mean, 2 * np.arange(1, 366))
    np.testing.assert_allclose(RIVER.std, np.arange(1, 366))
    np.testing.assert_allclose(RIVER.totals, np.array([1, 2, 3]) * 365 * 183 * 86400 / 1e6)
    assert RIVER.spread == pytest.approx(0.5)
    np.testing.assert_allclose(RIVER.series(DAYS[:365]), RIVER.mean)
    np.testing.assert_allclose(RIVER.series(DAYS[:365], deviations=1), RAMP.loc["2003"])
    np.testing.assert_allclose(RIVER.series(DAYS[:14:7]), [8, 22])


@given(
    st.integers(1995, 2040),
    st.sampled_from(["h", "D", "MS", "YS"]),
    st.sampled_from([None, "Europe/Berlin", "America/Sao_Paulo"]),
    st.floats(0, 1000),
    st.floats(-2, 2),
)
def test_every_year_brings_its_volume(year, freq, zone, volume, deviations):
    zone = zone if freq == "h" or zone != "America/Sao_Paulo" else "UTC"  # some of its midnights do not exist
    edges = pd.date_range(str(year), str(year + 1), freq=freq, tz=zone)
    flow = RIVER.series(edges[:-1], volume, deviations)
    total = flow @ (edges[1:] - edges[:-1]).total_seconds().to_numpy() / 1e6
    assert total == pytest.approx(volume * (1 + deviations / 2), abs=1e-8) and (flow >= 0).all()


def test_gaps_hours_and_smoothing():
    gappy = RAMP.mask((DAYS >= "2002-06-01") & (DAYS < "2002-06-11"))  # in the year that equals the mean
    np.testing.assert_allclose(SeasonalInflow.fit(gappy).totals, RIVER.totals)
    np.testing.assert_allclose(SeasonalInflow.fit(RAMP.resample("h").ffill()).mean, RIVER.mean)
    np.testing.assert_allclose(SeasonalInflow.fit(RAMP, window=365).mean, 366)


def test_dischmabach_peaks_with_the_snowmelt(records):
    flow = discharge("dischmabach", 1981, 2010)
    river = SeasonalInflow.fit(flow)
    assert 152 <= river.mean.idxmax() <= 181
    np.testing.assert_allclose(river.totals, flow.resample("YS").sum() * 0.0864)
    assert river.series(DAYS).attrs["data"] == "record"


def test_a_stand_in_says_so():
    assert "stand-in" in repr(SeasonalInflow.fit(discharge("atnasjo")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SeasonalInflow.fit(RAMP.to_numpy()), "Series"),
        (lambda: SeasonalInflow.fit(RAMP[:500]), "two whole"),
        (lambda: SeasonalInflow.fit(RAMP - 5), "negative"),
        (lambda: SeasonalInflow.fit(RAMP * 0), "zero"),
        (lambda: SeasonalInflow.fit(RAMP, window=4), "odd"),
        (lambda: RIVER.series(DAYS, volume=-1), "volume"),
        (lambda: RIVER.series(DAYS, deviations=-3), "at least -2.00"),
        (lambda: RIVER.series(range(3)), "time index"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
