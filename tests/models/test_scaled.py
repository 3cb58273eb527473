"""Past years with wider swings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrokit as hk
from hydrokit.models import ScaledHistory


@pytest.fixture
def history():
    return hk.data.day_ahead(2007, 2009)


def test_each_month_keeps_its_mean_and_scales_its_spread(history):
    model, past = ScaledHistory(history), history.loc["2008"]
    before = past.groupby(past.index.month)

    @given(st.lists(st.floats(-3, 6), min_size=12, max_size=12))
    def check(beta):
        after = model.prices(2008, beta).groupby(past.index.month)
        np.testing.assert_allclose(after.mean(), before.mean())
        np.testing.assert_allclose(after.std(), np.abs(beta) * before.std(), atol=1e-9)

    check()


@pytest.mark.parametrize(
    ("form", "spread", "link"),
    [("yearly", 16, 0), ("once", 16, 1), ("brownian", 4, 0.5), ("certain", 0, None)],
)
def test_moments_of_beta(history, form, spread, link):
    source, beta = ScaledHistory(history, form=form).sample(20_000, 16)
    nominal = beta[:, -1, 0] * 1.02**16
    assert nominal.mean() == pytest.approx(1 + 16 * 0.08, abs=0.01)
    assert nominal.std() == pytest.approx(0.028 * spread, rel=0.02, abs=1e-9)
    if link is not None:
        assert np.corrcoef(beta[:, 3, 0], nominal)[0, 1] == pytest.approx(link, abs=0.025)
    np.testing.assert_allclose(np.bincount(source.ravel() - 2007) / source.size, 1 / 3, atol=0.005)


def test_seasons_share_out_the_rise_and_a_seed_fixes_the_paths(history):
    model = ScaledHistory(history, inflation=0, seasons=[1] * 6 + [3] * 6)
    np.testing.assert_allclose(model.beta(10), [1.4] * 6 + [2.2] * 6)
    np.testing.assert_array_equal(model.sample(5, 9, seed=3)[1][:2], model.sample(2, 9, seed=3)[1])
    assert (model.sample(5, 9, seed=3)[1] != model.sample(5, 9, seed=4)[1]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: ScaledHistory(h.iloc[:-1]), "whole calendar years"),
        (lambda h: ScaledHistory(h, form="daily"), "form must be one of"),
        (lambda h: ScaledHistory(h, seasons=[1, 2]), "twelve"),
        (lambda h: ScaledHistory(h, uncertainty=-1), "uncertainty"),
        (lambda h: ScaledHistory(h).prices(2003, 1), "from 2007 to 2009"),
        (lambda h: ScaledHistory(h).sample(10**9, 53), "GB"),
    ],
)
def test_bad_input_is_named(history, call, message):
    with pytest.raises(ValueError, match=message):
        call(history)
