"""The bound against values found without SDDP."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydrokit as hk
from tests.reserve_lp import drawn, no_inflow, remembered, tree_value
from tests.scenario_lp import scenario_value

R, T, P = hk.Reservoir, hk.Turbine, hk.Pump
ONE_CELL = 1 / 0.0036  # m³/s that bring 1 Mm³ in an hour
STATION = hk.HydroSystem([R("a", 30, 14)], [T("a", None, 80, 1000), T("a", None, 30, 800)])
CASCADE = hk.HydroSystem([R("a", 30, 20), R("b", 4, 1)], [T("a", "b", 50, 400), T("b", None, 60, 600)])
PUMPED = hk.HydroSystem(
    [R("a", 4, 2), R("b", 1, 1)], [T("a", "b", 18, 9), P("b", "a", 36, 9, 0.75), T("b", None, 60, 30)]
)
PROFILE = pd.DataFrame({"hours": [2, 3, 1], "factor": [0.6, 1.4, 0.9], "block": ["off", "peak", "off"]})
SEEDS, few = st.integers(0, 10_000), settings(max_examples=12)


def random_lattice(seed, steps=3, freq="7D", lowest=5):
    rng = np.random.default_rng(seed)
    prices = pd.DataFrame(
        rng.uniform(lowest, 80, (steps, 2)), pd.date_range("2024", periods=steps, freq=freq)
    )
    return hk.Lattice(prices, rng.dirichlet([2, 2], (steps - 1, 2)), rng.dirichlet([2, 2]))


def inflows(kind, lattice, seed):
    """Return the same inflow for the solver and for the LP."""
    rng, index = np.random.default_rng(seed), lattice.node_prices.index
    flows = [pd.DataFrame({"a": rng.uniform(0, 25, len(index))}, index) for _ in range(2)]
    means = rng.uniform(9, 20, 52)
    return {
        "none": (None, no_inflow),
        "known": (flows[0], drawn(flows[:1], [1])),
        "outcomes": (hk.sddp.Outcomes(flows, [0.3, 0.7]), drawn(flows, [0.3, 0.7])),
        "memory": ({"a": hk.models.AutoregressiveInflow(means, 5, 0.6)}, remembered("a", means, 5, 0.6)),
    }[kind]


@pytest.mark.parametrize("kind", ["none", "known", "outcomes", "memory"])
@pytest.mark.parametrize("profile", [None, PROFILE], ids=["flat", "profile"])
@pytest.mark.parametrize("reserve", [None, hk.sddp.Reserve(40, 15, committed=25)], ids=["energy", "reserve"])
@pytest.mark.parametrize("system", [STATION, CASCADE], ids=["station", "cascade"])
def test_the_bound_is_the_lp_over_the_whole_tree(system, reserve, profile, kind):
    lattice, end, options = random_lattice(1), hk.Salvage(30), {"profile": profile, "reserve": reserve}
    inflow, branches = inflows(kind, lattice, 2)
    policy = hk.sddp.solve(system, lattice, inflow, end, openings=2, **options)
    assert policy.value == pytest.approx(tree_value(system, lattice, branches, end, **options), rel=1e-6)


@few
@given(SEEDS, st.sampled_from(["none", "outcomes", "memory"]), st.floats(0, 55), st.integers(0, 90))
def test_any_reserve_market_with_artificial_water_for_sale(seed, kind, capacity, price):
    lattice = random_lattice(seed, lowest=-20)
    inflow, branches = inflows(kind, lattice, seed)
    reserve = hk.sddp.Reserve(capacity, price, {"off": capacity, "peak": capacity / 3})
    options = {"profile": PROFILE, "reserve": reserve, "artificial": 90_000}
    policy = hk.sddp.solve(STATION, lattice, inflow, hk.Salvage(0), openings=2, **options)
    best = tree_value(STATION, lattice, branches, **options)
    assert policy.value == pytest.approx(best, rel=1e-6)
    assert (policy.history.bound >= best - 1e-6 * abs(best)).all()
    assert (policy.history.bound.diff().dropna() <= 1e-6 * abs(best)).all()


def test_artificial_water_covers_a_negative_inflow():
    lattice, empty = random_lattice(3), hk.HydroSystem([R("a", 30, 0)], STATION.machines)
    river = hk.models.AutoregressiveInflow(2, 5, 0.6)
    policy = hk.sddp.solve(empty, lattice, river, hk.Salvage(0), openings=2, artificial=1e5)
    best = tree_value(empty, lattice, remembered("a", [2] * 3, 5, 0.6), artificial=1e5)
    assert policy.value == pytest.approx(best, rel=1e-6)
    assert policy.simulate(20).artificial.max() > 1


@settings(max_examples=30)
@given(
    SEEDS,
    st.sampled_from([PUMPED, hk.Storage(4, 7, 2, pump_efficiency=0.75, turbine_efficiency=0.9)]),
    st.sampled_from([hk.Target(), hk.Target(penalty=40), hk.Salvage(0), hk.Salvage(35)]),
)
def test_pumps_negative_prices_and_every_end(seed, system, end):
    lattice = random_lattice(seed, 4, "h", lowest=-30)
    best = scenario_value(system, lattice, end=end)
    assert hk.sddp.solve(system, lattice, end=end).value == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("end", [hk.Target(), hk.Salvage(35)])
def test_a_pumped_system_agrees_with_the_tree(end):
    lattice = random_lattice(4, 8, "h", lowest=-10)
    inflow = pd.DataFrame({"a": ONE_CELL * np.array([0, 1, 0, 0, 2, 0, 1, 0])}, lattice.node_prices.index)
    grid = hk.tree.solve(PUMPED, lattice, inflow, step=1, end=end)  # exact: all flows are whole Mm³
    assert hk.sddp.solve(PUMPED, lattice, inflow, end).value == pytest.approx(grid.value, rel=1e-6)


@pytest.mark.parametrize(("wet", "published"), [(False, 835.0), (True, 838.33)])
def test_the_hydro_valley(wet, published):
    """The example of Dowson and Kapelevich's SDDP.jl."""
    index = pd.date_range("2024", periods=3, freq="h")
    segments = [(55, 1.1), (10, 1.0), (5, 0.5)]
    valley = hk.HydroSystem(
        [R("upper", 200, 200), R("lower", 200, 200)],
        [T(*route, *segment) for route in [("upper", "lower"), ("lower", None)] for segment in segments],
    )
    flows = [
        ONE_CELL * pd.DataFrame([(0, 0), pair, pair], index, ["upper", "lower"])
        for pair in [(0, 0), (20, 0), (50, 20)]
    ]
    lattice = hk.Lattice.from_paths(pd.Series([1.0, 2.0, 3.0], index))
    policy = hk.sddp.solve(valley, lattice, hk.sddp.Outcomes(flows) if wet else None, hk.Salvage(0))
    assert policy.value == pytest.approx(published, abs=0.005)


def test_end_cuts_by_node_that_value_water_and_reserve():
    lattice, options = random_lattice(5), {"profile": PROFILE, "reserve": hk.sddp.Reserve(40, 15)}
    inflow, branches = inflows("outcomes", lattice, 5)
    cuts = pd.DataFrame(
        [(0, 0, 6e4, -3000), (0, 4e5, 2e4, -500), (1, 1e5, 7e4, -2000), (1, 9e5, 1e4, 0)],
        columns=["node", "constant", "level a", "reserve peak"],
    )
    policy = hk.sddp.solve(STATION, lattice, inflow, cuts, **options)
    assert policy.value == pytest.approx(tree_value(STATION, lattice, branches, cuts, **options), rel=1e-6)


@pytest.mark.parametrize("kind", ["known", "memory"])
def test_cuts_passed_back_stand_for_the_stages_cut_off(kind):
    lattice = random_lattice(6, 4)
    inflow, _ = inflows(kind, lattice, 6)
    options = {"profile": PROFILE, "reserve": hk.sddp.Reserve(40, 15), "openings": 2, "artificial": 2e5}
    whole = hk.sddp.solve(STATION, lattice, inflow, hk.Salvage(30), **options)
    head = hk.Lattice(lattice.node_prices[:2], lattice.transitions[:1], lattice.initial)
    part = hk.sddp.solve(STATION, head, inflow, whole.cuts[whole.cuts.stage == 1], **options)
    assert part.value == pytest.approx(whole.value, rel=1e-6)


@pytest.mark.parametrize("kind", ["outcomes", "memory"])
def test_the_policy_earns_its_bound_within_the_rules(kind):
    lattice, reserve = random_lattice(7), hk.sddp.Reserve(40, 15, committed=25)
    inflow, _ = inflows(kind, lattice, 7)
    policy = hk.sddp.solve(
        STATION, lattice, inflow, hk.Salvage(30), profile=PROFILE, reserve=reserve, openings=2
    )
    run = policy.simulate(1000)
    assert abs(run.value - policy.value) < 3 * run.standard_error < 0.05 * policy.value

    power, held = run.generation.to_numpy(), run.reserve.sel(block=list(PROFILE.block)).to_numpy()
    assert (power >= held - 1e-6).all() and (power <= 110 - held + 1e-6).all()
    np.testing.assert_allclose(held[:, 0], 25)
    hours, level = 28 * PROFILE.hours.to_numpy(), run.level.to_numpy()[..., 0]
    used = (power.clip(max=80) / 1000 + (power - 80).clip(0) / 800) @ hours
    gained = (run.inflow + run.artificial - run.spill).to_numpy()[..., 0] - used
    np.testing.assert_allclose(level, 14 + gained.cumsum(axis=1), atol=1e-6)
    cash = run.price.to_numpy() * (power @ (hours * PROFILE.factor.to_numpy()))
    cash[:, :-1] += 15 * held[:, 1:] @ hours
    np.testing.assert_allclose(run.cash, cash, atol=1e-2)
    np.testing.assert_allclose(run.values, cash.sum(axis=1) + 30_000 * level[:, -1], atol=1e-2)
