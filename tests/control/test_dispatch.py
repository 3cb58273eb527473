import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydrokit as hk
from tests.plain_lp import store_value

SMALL = hk.Storage(power=200, capacity=1000, start=500)


def series(values, freq="h", start="2024-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, tz="Europe/Berlin"))


@st.composite
def cases(draw):
    """A plant, prices and an end condition; long horizons with large reservoirs reach the heaps."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    steps, minutes = draw(st.sampled_from([1, 2, 7, 40, 200, 900])), draw(st.sampled_from([15, 60, 180]))
    prices = rng.normal(30, 30, steps) + 40 * np.sin(np.arange(steps) / draw(st.sampled_from([4, 90])))
    prices = prices.round(draw(st.sampled_from([-1, 2])))  # whole tens give ties and zeros
    capacity = draw(st.sampled_from([0, 0.3, 5, 7.77, 155, 1e5])) * 10 * minutes / 60
    start = capacity * draw(st.sampled_from([0, 0.5, 1, 0.123]))
    store = hk.Storage(10, capacity, start, *(draw(st.sampled_from([1, 0.8, 0.57])) for _ in range(2)))
    reach = min(capacity, start + 10 * store.pump_efficiency * steps * minutes / 60)
    share, price = draw(st.sampled_from([0, 0.4, 1])), draw(st.sampled_from([0, 30, 44.4, 500]))
    end, plain = draw(
        st.sampled_from(
            [
                (hk.Target(), {}),
                (hk.Target(share * reach), {"target": share * reach}),
                (hk.Target(share * capacity, price), {"target": share * capacity, "penalty": price}),
                (hk.Salvage(price), {"target": 0, "salvage": price}),
            ]
        )
    )
    return store, series(prices, f"{minutes}min"), minutes / 60, end, plain


@settings(max_examples=300)
@given(cases())
def test_value_is_that_of_the_plain_lp_and_the_schedule_is_feasible(case):
    store, prices, hours, end, plain = case
    result = hk.control.solve(store, prices, end)
    assert result.value == pytest.approx(store_value(store, prices, hours, **plain), rel=1e-9, abs=1e-6)
    s = result.schedule
    flow = (s.pumping * store.pump_efficiency - s.generation / store.turbine_efficiency) * hours - s.spill
    np.testing.assert_allclose(s.level, store.start + flow.cumsum(), atol=1e-6)
    assert s.level.between(0, store.capacity).all()
    assert (s.generation * s.pumping == 0).all()
    assert (s.generation + s.pumping <= store.power).all()
    if end == hk.Target():
        assert s.level.iloc[-1] >= store.start - 1e-6
        assert s.cash.sum() == pytest.approx(result.value, abs=1e-6)


@settings(max_examples=150)
@given(cases())
def test_marginal_values_are_tangents_to_the_concave_value(case):
    store, prices, _, end, _ = case
    if end == hk.Target():
        end = hk.Target(store.start)
    base = hk.control.solve(store, prices, end)
    slopes = {
        "power": base.marginal_power,
        "capacity": base.marginal_capacity,
        "start": base.water_value.iloc[0],
    }
    for name, slope in slopes.items():
        for change in (-0.01, 0.01):
            try:
                moved = dataclasses.replace(store, **{name: getattr(store, name) + change})
                value = hk.control.solve(moved, prices, end).value
            except ValueError:  # the change leaves the plant or its target impossible
                continue
            assert value <= base.value + slope * change + 1e-6 + 1e-12 * abs(value)


@pytest.mark.parametrize("year", range(2003, 2025))
def test_recorded_years_agree_with_the_plain_lp(records, year):
    prices = hk.data.day_ahead(year)
    assert prices.attrs["data"] == "record"
    assert hk.control.solve(SMALL, prices).value == pytest.approx(store_value(SMALL, prices), rel=1e-8)


def test_an_unbounded_reservoir_has_one_water_value():
    prices = series(50 + 30 * np.sin(np.arange(500) / 4))
    result = hk.control.solve(hk.Storage(200, math.inf, 1e6), prices)
    assert result.water_value.nunique() == 1
    assert result.marginal_capacity == 0
    assert result.value == pytest.approx(200 * result.marginal_power)


def test_local_days_have_their_true_length():
    prices = series([10, 10, 90], "D", "2024-03-30")  # the second day has 23 hours
    store = hk.Storage(1, 100, pump_efficiency=0.5)
    assert hk.control.solve(store, prices).value == pytest.approx(47 * (0.5 * 90 - 10))


def test_a_result_says_when_it_rests_on_a_stand_in():
    result = hk.control.solve(SMALL, hk.data.day_ahead(2008).loc["2008-05"])
    assert "stand-in" in repr(result)
    assert "stand-in" in result._repr_html_()
    assert result.schedule.attrs["data"] == "stand-in"


@pytest.mark.parametrize(
    ("prices", "end", "message"),
    [
        (series([1, np.nan, 3]), hk.Target(), "missing at 2024-01-01 01:00"),
        (series([1, None, 3]).astype("Float64"), hk.Target(), "missing at 2024-01-01 01:00"),
        (series([1, 2, np.inf]), hk.Target(), "infinite at 2024-01-01 02:00"),
        (series(["a", "b"]), hk.Target(), "must hold numbers"),
        (series(range(6)).iloc[[0, 1, 2, 4, 5]], hk.Target(), "irregular index: 2024-01-01 02:00"),
        (series(range(9), "B"), hk.Target(), "irregular index"),
        (series(range(3)).iloc[::-1], hk.Target(), "goes back in time"),
        (series([]), hk.Target(), "empty"),
        (pd.Series([1.0], pd.to_datetime(["2024-01-01"])), hk.Target(), "single time"),
        (pd.Series([1, 2]), hk.Target(), "needs a time index"),
        ([1, 2], hk.Target(), "must be a pandas Series"),
        (series([1, 2]), hk.Target(900), "unreachable: pumping for all 2 h reaches 820"),
        (series([1, 2]), hk.Target(1001), "unreachable: the capacity"),
        (series([1, 2]), hk.Target({"upper": 1}), "single number"),
        (series([1, 2]), 500, "end must be"),
    ],
)
def test_bad_input_is_named(prices, end, message):
    with pytest.raises(ValueError, match=message):
        hk.control.solve(SMALL, prices, end)
