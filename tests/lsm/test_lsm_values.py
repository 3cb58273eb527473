"""Values against Longstaff and Schwartz (2001), finite differences, closed forms and plain NumPy."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import hydrokit as hk

EIGHT = np.array(
    [
        [1.00] * 8,
        [1.09, 1.16, 1.22, 0.93, 1.11, 0.76, 0.92, 0.88],
        [1.08, 1.26, 1.07, 0.97, 1.56, 0.77, 0.84, 1.22],
        [1.34, 1.54, 1.03, 0.92, 1.52, 0.90, 1.01, 1.34],
    ]
).T
TABLE_1 = {  # (volatility, years): the finite-difference column at spots of 36, 40 and 44
    (0.2, 1): (4.478, 2.314, 1.110),
    (0.2, 2): (4.840, 2.885, 1.690),
    (0.4, 1): (7.101, 5.312, 3.948),
}


def walk(spot=36, volatility=0.2, years=1, steps=10, paths=4000, seed=0, drift=0.06):
    step = years / steps
    moves = np.random.default_rng(seed).normal(
        (drift - volatility**2 / 2) * step, volatility * step**0.5, (paths, steps + 1)
    )
    moves[:, 0] = 0
    return spot * np.exp(moves.cumsum(axis=1))


def put(price):
    return np.maximum(40 - price, 0)


def test_eight_paths():
    payoffs = np.maximum(1.10 - EIGHT, 0)
    rule = hk.lsm.solve(EIGHT[..., None], payoffs, np.exp(-0.06))
    assert round(rule.value, 4) == 0.1144
    assert rule.exercise_date.tolist() == [-1, -1, 3, 1, -1, 1, 1, 1]
    assert rule.choice.tolist() == [-1, -1, 0, 0, -1, 0, 0, 0]
    used = payoffs[:, 2] > 0
    fit = np.polyfit(EIGHT[used, 2], payoffs[used, 3] * np.exp(-0.06), 2)
    assert_allclose(rule.continuation(2, EIGHT[used, 2]), np.polyval(fit, EIGHT[used, 2]))
    assert rule.thresholds.query("date == 1").to_numpy().tolist() == [[1, 0, 0.76, 0.93, 4]]
    assert "0.1144" in repr(rule)
    assert "0.1144" in rule._repr_html_()
    payoffs[:, :3] = 0
    assert round(hk.lsm.solve(EIGHT, payoffs, np.exp(-0.06)).value, 4) == 0.0564


@pytest.mark.parametrize(("volatility", "years"), TABLE_1)
def test_table_1(volatility, years):
    growth = walk(1, volatility, years, 50 * years, 100_000)
    for spot, printed in zip((36, 40, 44), TABLE_1[volatility, years], strict=True):
        rule = hk.lsm.solve(spot * growth, put(spot * growth), np.exp(-0.06 / 50))
        assert abs(rule.value - printed) < 3 * rule.standard_error < 0.06


def test_put_agrees_with_finite_differences():
    curve = hk.pde.solve(put, 0.2, 0.06, 1, "max", 40, dates=np.linspace(0, 1, 11))
    price, fresh = walk(paths=100_000), walk(paths=100_000, seed=1)
    rule = hk.lsm.solve(price, put(price), np.exp(-0.006), degree=5)
    for result in rule, rule.evaluate(fresh, put(fresh)):
        assert abs(result.value - curve(36.0)) < 3 * result.standard_error

    # One date before the end, waiting is a European put.
    x = np.linspace(32, 39.9, 800)
    european = hk.pde.solve(put, 0.2, 0.06, 0.1, scale=40)(x)
    assert_allclose(rule.continuation(9, x), european, atol=0.08)
    edge = rule.thresholds.query("date == 9").nlargest(1, "paths")["upper"].item()
    assert edge == pytest.approx(x[put(x) > european].max(), abs=0.4)


def test_two_projects_have_a_waiting_region_between_them():
    def projects(x):
        return np.stack([x - 0.5, 3 * x - 3.5], axis=-1)

    def best(x):
        return np.maximum(projects(x).max(axis=-1), 0)

    price = walk(1.5, 0.15, 2, 4, 100_000, drift=-0.02)
    rule = hk.lsm.solve(price, projects(price), np.exp(-0.05), degree=8)
    curve = hk.pde.solve(best, 0.15, 0.1, 2, "max", 1.5, drift=-0.02, dates=np.linspace(0, 2, 5))
    assert abs(rule.value - curve(1.5)) < 3 * rule.standard_error
    small, large = rule.thresholds.query("date == 2 and paths > 500").itertuples()
    assert (small.alternative, large.alternative) == (0, 1)
    x = np.linspace(1.2, 1.8, 601)
    waits = x[hk.pde.solve(best, 0.15, 0.1, 1, "max", 1.5, drift=-0.02, dates=[0.5, 1])(x) > best(x)]
    assert small.upper < 1.5 < large.lower
    assert_allclose([small.upper, large.lower], waits[[0, -1]], atol=0.02)
    done = rule.exercise_date >= 0
    assert_array_equal(rule.choice[done], price[done, rule.exercise_date[done]] > 1.5)


def test_two_states_agree_with_finite_differences_on_their_product():
    a, b = (walk(6, 0.2 / 2**0.5, paths=60_000, seed=seed, drift=0.03) for seed in (0, 1))
    exact = hk.pde.solve(put, 0.2, 0.06, 1, "max", 40, dates=np.linspace(0, 1, 11))(36.0)
    both = hk.lsm.solve(np.stack([a, b], axis=-1), put(a * b), np.exp(-0.006), degree=4)
    assert abs(both.value - exact) < 3 * both.standard_error
    assert hk.lsm.solve(a, put(a * b), np.exp(-0.006)).value < exact - 3 * both.standard_error


def test_an_unobserved_payoff_is_not_used_to_decide():
    signal, noise = np.random.default_rng(0).normal(size=(2, 2, 50_000, 1))
    payoffs = signal + 2 * noise
    for observed, spread in (False, 1), (True, 5**0.5):
        rule = hk.lsm.solve(signal[0], payoffs[0], 1, observed=observed)
        fresh = rule.evaluate(signal[1], payoffs[1])
        assert abs(fresh.value - spread * norm.pdf(0)) < 3 * fresh.standard_error
        same = np.array_equal(rule.evaluate(signal[1], -payoffs[1]).choice, fresh.choice)
        assert same is not observed


def test_a_rule_does_not_look_ahead():
    price, fresh = walk(), walk(seed=1)
    rule = hk.lsm.solve(price, put(price), 0.994)
    other = np.hstack([fresh[:, :6], walk(seed=2)[:, 6:]])
    first, second = (rule.evaluate(x, put(x)).exercise_date for x in (fresh, other))
    early = (first >= 0) & (first < 6)
    assert early.any()
    assert_array_equal(early, (second >= 0) & (second < 6))
    assert_array_equal(first[early], second[early])


@pytest.mark.parametrize(
    "features",
    [
        lambda x: [x * 1e300],
        lambda x: [x * 1e-300],
        lambda x: [x + 1e9],
        lambda x: [0 * x, x, 0 * x + 1e12],
        lambda x: [x, x, 7 - 3e8 * x],
    ],
    ids=["huge", "tiny", "offset", "constant", "collinear"],
)
def test_features_that_say_the_same_give_the_same_rule(features):
    price = walk()
    plain = hk.lsm.solve(price, put(price), 0.994, degree=4)
    rule = hk.lsm.solve(np.stack(features(price), axis=-1), put(price), 0.994, degree=4)
    assert_array_equal(rule.exercise_date, plain.exercise_date)


def test_a_high_degree_stays_accurate():
    x = np.random.default_rng(0).uniform(5e9, 6e9, 2000)
    later = 2 + np.sin(x / 1e8)
    rule = hk.lsm.solve(np.c_[x, x], np.c_[0 * x, later], 1, degree=30)
    assert_allclose(rule.continuation(0, x), later, atol=1e-10)


def test_a_state_with_two_values_gives_the_mean_of_each():
    x, later = np.arange(100) % 2, np.arange(100.0)
    rule = hk.lsm.solve(np.c_[x, x], np.c_[0 * x, later], 1, degree=5)
    assert_allclose(rule.continuation(0, [0, 1]), [49, 50])


def test_never_in_the_money():
    rule = hk.lsm.solve(walk(), -walk(), 0.99)
    assert (rule.value, rule.standard_error) == (0, 0)
    assert set(rule.exercise_date) == set(rule.choice) == {-1}
    assert rule.thresholds.empty
    assert "0.0 % of paths" in repr(rule)


@pytest.mark.parametrize("few", [1, 2, 3, 4])
def test_few_paths_in_the_money_lower_the_degree(few):
    x, later = np.arange(50.0), np.random.default_rng(0).uniform(1, 2, 50)
    rule = hk.lsm.solve(np.c_[x, x], np.c_[x < few, later], 1, degree=6)
    fit = np.polyfit(x[:few], later[:few], max(few - 2, 0))
    assert_allclose(rule.continuation(0, x[:few]), np.polyval(fit, x[:few]))


def test_one_path_takes_its_best_discounted_payoff():
    rule = hk.lsm.solve([[1, 1, 1, 1]], [[1, 2, 5, 6]], [0.9, 0.5, 0.8])
    assert (rule.value, rule.exercise_date[0]) == (pytest.approx(2.25), 2)
    assert np.isnan(rule.standard_error)


def plain(states, payoffs, discount, degree, in_the_money):
    powers = [p for p in product(range(degree + 1), repeat=states.shape[2]) if sum(p) <= degree]
    best = payoffs.max(axis=2)
    cash = np.maximum(best[:, -1], 0)
    for date in reversed(range(len(discount))):
        cash = cash * discount[date]
        basis = np.stack([(states[:, date] ** p).prod(axis=1) for p in powers], axis=1)
        used = (best[:, date] > 0) | (not in_the_money)
        waiting = basis @ np.linalg.lstsq(basis[used], cash[used], rcond=None)[0]
        cash = np.where(best[:, date] > np.maximum(waiting, 0), best[:, date], cash)
    return cash


SEEDS, SMALL = st.integers(0, 10**6), st.integers(1, 3)


@given(SEEDS, st.integers(1, 5), SMALL, SMALL, st.integers(0, 3), st.booleans())
def test_agrees_with_plain_least_squares(seed, dates, features, alternatives, degree, in_the_money):
    rng = np.random.default_rng(seed)
    states = rng.normal(size=(600, dates, features)).cumsum(axis=1)
    payoffs = states @ rng.normal(size=(features, alternatives))
    discount = rng.uniform(0.7, 1.05, dates - 1)
    rule = hk.lsm.solve(states, payoffs, discount, degree=degree, in_the_money=in_the_money)
    assert_allclose(rule.cash, plain(states, payoffs, discount, degree, in_the_money))


@given(SEEDS, st.integers(1, 30), st.integers(1, 5), SMALL, SMALL, st.integers(0, 8), st.booleans())
def test_cash_follows_from_the_decisions(seed, paths, dates, features, alternatives, degree, observed):
    rng = np.random.default_rng(seed)
    states = rng.integers(0, 3, (paths, dates, features)) * 10.0 ** rng.integers(-20, 20, features)
    payoffs = rng.normal(rng.uniform(-2, 1), 1, (paths, dates, alternatives))
    rule = hk.lsm.solve(states, payoffs, 0.9, degree=degree, observed=observed)
    today = payoffs * 0.9 ** np.arange(dates)[:, None]
    paid = today[np.arange(paths), rule.exercise_date, rule.choice]
    assert_allclose(rule.cash, np.where(rule.exercise_date >= 0, paid, 0))
    assert rule.value <= today.max(axis=(1, 2)).clip(0).mean() + 1e-12
    assert not observed or (rule.cash >= 0).all()
    assert_array_equal(rule.evaluate(states, payoffs).cash, rule.cash)
