"""Equations (7) to (10) of Helseth, Mo and Fodstad, and water values read from cuts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrokit as hk
from hydrokit.papers.helseth import CUTS, one_stage, system


@pytest.mark.parametrize(
    ("price", "committed", "power", "down", "up"),
    [(20, 44, 44, -20, 0), (60, 44, 66, 0, 20), (42, 10, 80, 0, 0)],
    ids=["down reserve binds", "up reserve binds", "neither"],
)
def test_the_duals_by_hand(price, committed, power, down, up):
    week = one_stage(80, committed, price)  # ends on the cut with a slope of 40 EUR/MWh
    assert week.generation.item() == pytest.approx(power)
    assert week.water_value.item() == pytest.approx(40_000)
    assert (week.down_dual.item(), week.up_dual.item()) == pytest.approx((168 * down, 168 * up), abs=1e-6)
    np.testing.assert_allclose(week.cut_duals, [0, 0, 1, 0, 0], atol=1e-9)


@given(st.integers(25, 140), st.integers(1, 44), st.integers(1, 95), st.integers(0, 60))
def test_the_conditions_of_optimality(level, committed, price, reserve_price):
    week = one_stage(level, committed, price, reserve_price=reserve_price)
    power, worth = week.generation.item(), week.water_value.item()
    down, up, weights = week.down_dual.item(), week.up_dual.item(), week.cut_duals.to_numpy()
    assert down <= 1e-6 and down * (power - committed) == pytest.approx(0, abs=1e-3)
    assert up >= -1e-6 and up * (110 - committed - power) == pytest.approx(0, abs=1e-3)
    assert weights.min() >= -1e-9 and weights.sum() == pytest.approx(1)  # (9)
    assert weights @ CUTS["level reservoir"] == pytest.approx(worth)  # (8)
    for first, last, energy in (0, 80, 1000), (80, 95, 900), (95, 110, 800):
        gain = energy * (price - down / 168 - up / 168) - worth  # (7): zero on a segment that is partly used
        assert gain <= 1e-3 or power >= last - 1e-6
        assert gain >= -1e-3 or power <= first + 1e-6
    sold = week.sold.item()
    future = (CUTS.constant + CUTS["level reservoir"] * week.level.item() + CUTS["reserve week"] * sold).min()
    assert week.value == pytest.approx(168 * (price * power + reserve_price * sold) + future)  # (1)


def test_water_values_are_the_slopes_of_the_lowest_cut():
    weeks = pd.date_range("2024", periods=9, freq="7D")
    prices = pd.DataFrame(np.random.default_rng(0).uniform(10, 60, (9, 2)), weeks)
    lattice = hk.Lattice(prices, [[[0.9, 0.1], [0.4, 0.6]]] * 8)
    river = hk.models.AutoregressiveInflow(10, 3, 0.5)
    policy = hk.sddp.solve(system(), lattice, river, hk.Salvage(20), iterations=6, samples=5)
    levels, by_node = np.linspace(1, 149, 30), []
    for node in 0, 1:
        cuts = policy.cuts.query(f"stage == 3 and node == {node}")
        slopes = cuts["level reservoir"].to_numpy()
        heights = (cuts.constant + 0.5 * cuts["inflow reservoir"]).to_numpy() + np.outer(levels, slopes)
        np.testing.assert_allclose(policy.future_value(3, levels, node=node, inflow=0.5), heights.min(axis=1))
        by_node.append(policy.water_values(3, levels, node=node, inflow=0.5)["reservoir"])
        np.testing.assert_allclose(by_node[-1], slopes[heights.argmin(axis=1)])
    mean = lattice.probabilities.iloc[3].to_numpy() @ by_node
    np.testing.assert_allclose(policy.water_values(3, levels, inflow=0.5)["reservoir"], mean)
    assert mean[0] > mean[-1]
