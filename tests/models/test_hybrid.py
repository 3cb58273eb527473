from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hydrokit as hk
from hydrokit.data import day_ahead, load_and_renewables
from hydrokit.models import HybridModel

CLASSES = {"coal": 400, "gas": 300, "oil": 300}
EDGES, COSTS = [0, 400, 700, 1000], [10, 30, 70, 160]


def market(noise=0.0, days=365, freq="h", start="2021"):
    """Prices from a known merit order, plus skewed noise with a known memory."""
    index = pd.date_range(
        start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=freq, tz="Europe/Berlin"
    )[:-1]
    random = np.random.RandomState(1)
    load = random.uniform(0, 1000, len(index))
    drivers = pd.DataFrame({"load": load + 300, "wind": 200.0, "solar": 100.0}, index)
    normal = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], random.standard_normal(len(index)))
    return pd.Series(np.interp(load, EDGES, COSTS) + noise * np.exp(0.4 * normal), index), drivers


@cache
def noisy():
    return HybridModel.fit(*market(noise=10), classes=CLASSES)


def fitted(year):
    return HybridModel.fit(day_ahead(year), load_and_renewables(year))


def test_recovers_a_known_merit_order_and_fuel_trend():
    prices, drivers = market()
    trend = np.linspace(1.4, 0.6, len(prices))
    model = HybridModel.fit(prices * trend, drivers, classes=CLASSES)
    np.testing.assert_allclose(
        model.merit_order[["cost_from", "cost_to"]].T, [COSTS[:-1], COSTS[1:]], rtol=1e-5
    )
    np.testing.assert_allclose(model.merit_order["marginal_share"], [0.4, 0.3, 0.3], atol=0.02)
    np.testing.assert_allclose(model.cost_factor, trend, rtol=1e-5)
    assert model.held_out().loc["merit order", "r2"] > 0.999
    later = market(start="2026")[1]  # another year repeats the seasons
    np.testing.assert_allclose(model.fundamental(later)[48:-48], (prices * trend)[48:-48], rtol=0.01)


def test_held_out_weeks_are_unseen():
    prices, drivers = market(days=56)
    prices[:] = np.random.RandomState(0).normal(50, 10, len(prices))
    model = HybridModel.fit(prices, drivers)
    assert model.residuals.var() < prices.var()
    assert (model.held_out()["r2"] < 0).all()


def test_residuals_keep_their_distribution_and_memory():
    model = noisy()
    drawn = model.simulate(40).sub(model.expected(), axis=0)
    shares = [0.01, 0.1, 0.5, 0.9, 0.99]
    np.testing.assert_allclose(np.quantile(drawn, shares), model.residuals.quantile(shares), rtol=0.05)
    for lag in (1, 6, 24, 168):
        memory = np.mean([drawn[path].autocorr(lag) for path in drawn])
        assert memory == pytest.approx(model.residuals.autocorr(lag), abs=0.03)


def test_seed_and_volatility():
    model = noisy()
    calm, usual, wild = (model.simulate(3, volatility=v) for v in (0, 1, 2))
    np.testing.assert_array_equal(calm[2], model.expected())
    np.testing.assert_allclose(wild - calm, 2 * (usual - calm), atol=1e-9)
    np.testing.assert_allclose(model.simulate(101).iloc[:, :3], usual)
    assert not np.allclose(model.simulate(3, seed=1), usual)


def test_rounding_errors_are_not_amplified():
    prices, drivers = day_ahead(2010), load_and_renewables(2010)
    nudged = prices * (1 + 1e-14 * np.random.RandomState(0).standard_normal(len(prices)))
    paths = [HybridModel.fit(p, drivers).simulate(5, level=60.7) for p in (prices, nudged)]
    np.testing.assert_allclose(*paths, atol=1e-5)


@pytest.mark.parametrize("calibration", ["scale", "shift"])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_paths_meet_the_forward_curve(calibration, zone):
    curve = pd.Series(np.arange(40.0, 52), pd.date_range("2024", periods=12, freq="MS", tz=zone))
    drivers = market(days=366, start="2024")[1].tz_convert("UTC")
    paths = noisy().simulate(4, drivers=drivers, level=curve, calibration=calibration)
    np.testing.assert_allclose(paths.mean(axis=1).resample("MS").mean(), curve)


def test_scaling_widens_spreads_and_shifting_does_not():
    plain = noisy().simulate(4)
    mean = plain.mean(axis=None)
    np.testing.assert_allclose(noisy().simulate(4, level=2 * mean), 2 * plain)
    np.testing.assert_allclose(
        noisy().simulate(4, level=-5, calibration="shift"), plain - mean - 5, atol=1e-9
    )


@pytest.mark.parametrize("price", [0.0, 40.0, -3.0])
def test_constant_prices_in_quarter_hours(price):
    prices, drivers = market(days=28, freq="15min")
    np.testing.assert_allclose(HybridModel.fit(prices * 0 + price, drivers).simulate(2), price, atol=1e-5)


@pytest.mark.parametrize("year", [2022, 2023, 2024])
def test_drivers_explain_held_out_prices(year, records, monkeypatch, tmp_path):
    real = fitted(year).held_out()
    monkeypatch.setenv("HYDROKIT_DATA", str(tmp_path))
    made = fitted(year).held_out()
    print(year, real.round(2), made.round(2), sep="\n")
    assert (real.attrs["data"], made.attrs["data"]) == ("record", "stand-in")
    assert real.loc["merit order", "mae"] < 0.6 * real.loc["calendar only", "mae"]
    assert made.loc["merit order", "r2"] == pytest.approx(real.loc["merit order", "r2"], abs=0.1)


@pytest.mark.parametrize("source", ["records", "stand_ins"])
def test_paths_are_like_2010(source, request):
    request.getfixturevalue(source)
    prices, model = day_ahead(2010), fitted(2010)
    paths = model.simulate(50)
    assert paths.attrs["data"] == prices.attrs["data"]  # modelled drivers leave a record a record
    week = [prices.index.day_of_week, prices.index.hour]
    made, real = (series.groupby(week).mean() for series in (paths.mean(axis=1), prices))
    print(source, model.held_out().round(2), f"week: {made.corr(real):.3f}, {abs(made - real).mean():.2f}")
    assert made.corr(real) > 0.99
    for capacity in (1_000, 20_000, 200_000):
        store = hk.Storage(power=200, capacity=capacity, start=capacity / 2, pump_efficiency=0.8)
        earned = np.mean([hk.control.solve(store, paths[path]).value for path in paths])
        ratio = earned / hk.control.solve(store, prices).value
        print(f"{capacity} MWh: {ratio - 1:+.1%}")
        assert ratio == pytest.approx(1, abs=0.07)


def test_paths_flatter_a_store_in_2023_as_documented(records):
    paths = fitted(2023).simulate(20)
    store = hk.Storage(power=200, capacity=1000, start=500, pump_efficiency=0.8)
    earned = np.mean([hk.control.solve(store, paths[path]).value for path in paths])
    excess = earned / hk.control.solve(store, day_ahead(2023)).value - 1
    print(f"2023, 1000 MWh: {excess:+.1%}")
    assert excess == pytest.approx(0.13, abs=0.02)


def curve(start, freq="MS"):
    return pd.Series(50.0, pd.date_range(start, periods=12, freq=freq))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, d: HybridModel.fit(p[:100], d), "four weeks"),
        (lambda p, d: HybridModel.fit(p.resample("D").mean(), d), "hour or less"),
        (lambda p, d: HybridModel.fit(p, d[["load", "wind"]]), "load, wind and solar"),
        (lambda p, d: HybridModel.fit(p, d[5:]), "no row for 2021-01-01"),
        (lambda p, d: HybridModel.fit(p, d.shift()), "drivers is missing"),
        (lambda p, d: HybridModel.fit(p, d.tz_localize(None)), "time zone"),
        (lambda p, d: HybridModel.fit(p, d.assign(load=1)), "never exceeds"),
        (lambda p, d: HybridModel.fit(p, d, classes={"gas": -1}), "gas"),
        (lambda p, d: HybridModel.fit(p, d.assign(load=900), classes={"gas": 30}), "in MW"),
        (lambda p, d: noisy().simulate(0), "paths"),
        (lambda p, d: noisy().simulate(10**7), "GB"),
        (lambda p, d: noisy().simulate(1, volatility=-1), "volatility"),
        (lambda p, d: noisy().simulate(1, calibration="add"), "calibration"),
        (lambda p, d: noisy().simulate(1, drivers=d[::2]), "steps of 2 h"),
        (lambda p, d: noisy().simulate(1, level=-1), "shift"),
        (lambda p, d: noisy().simulate(1, level=curve("2020")), "level covers"),
        (lambda p, d: noisy().simulate(1, level=curve("2021", "ME")), "with its start"),
        (lambda p, d: noisy().simulate(1, level=pd.Series([1.0])), "indexed by"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(*market(days=28))
