import numpy as np
import pytest

import hydrokit as hk

X = np.random.default_rng(0).normal(size=(40, 3))


def spoilt(value):
    x = X.copy()
    x[7, 2] = value
    return x


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": spoilt(np.nan)}, "states is nan at path 7, date 2"),
        ({"states": np.ma.masked_equal(spoilt(9), 9)}, "states is nan at path 7, date 2"),
        ({"payoffs": spoilt(np.inf)}, "payoffs is inf at path 7, date 2"),
        ({"payoffs": spoilt(1e200)}, "larger unit"),
        ({"states": X[0]}, r"states must have the shape .* got \(3,\)"),
        ({"states": X[:0]}, "at least one of each"),
        ({"states": X.T}, "states has 3 paths and 40 dates, but payoffs has 40 and 3"),
        ({"states": [[1, 2], [3]]}, "states must be a rectangular array"),
        ({"states": X + 1j}, "real numbers"),
        ({"payoffs": "put"}, "payoffs must be a rectangular array"),
        ({"discount": 0}, "discount must be above 0"),
        ({"discount": None}, "discount is nan"),
        ({"discount": 1e200}, "compounds"),
        ({"discount": [0.9] * 3}, "each of the 2 intervals"),
        ({"degree": -1}, "degree must be a whole number"),
        ({"degree": 2.5}, "degree must be a whole number"),
        ({"observed": "no"}, "observed must be True or False"),
        ({"in_the_money": X}, "in_the_money must be True or False"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        hk.lsm.solve(**{"states": X, "payoffs": X, "discount": 0.9} | change)


def test_a_basis_too_large_is_refused():
    with pytest.raises(ValueError, match=r"GB: use degree=4"):
        hk.lsm.solve(np.zeros((50_000, 1, 12)), np.zeros((50_000, 1)), 0.9, degree=6)


def test_a_rule_checks_what_it_is_asked():
    states = np.stack([X, X**2], axis=-1)
    rule = hk.lsm.solve(states, X, 0.9)
    assert rule.continuation(2, states[:, 2]).tolist() == [0] * 40
    for call, message in [
        (lambda: rule.continuation(3, states[:, 0]), "date must be at most 2"),
        (lambda: rule.continuation(-1, states[:, 0]), "date must be a whole number"),
        (lambda: rule.continuation(1, X), r"shape \(points, 2\)"),
        (lambda: rule.evaluate(X, X), r"\(3, 2, 1\), got \(3, 1, 1\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_rule_and_the_input_leave_each_other_alone():
    x = X.copy()
    rule = hk.lsm.solve(x, x, 0.9)
    assert np.array_equal(x, X)
    x[:] = 0
    assert rule.thresholds.equals(hk.lsm.solve(X, X, 0.9).thresholds)
    with pytest.raises(ValueError, match="read-only"):
        rule.cash[0] = 1
    with pytest.raises(AttributeError):
        rule.value = 1
