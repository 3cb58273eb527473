import numpy as np
import pandas as pd
import pytest

import hydrokit as hk
from hydrokit.sddp import Outcomes, Reserve

WEEKS = pd.date_range("2024-01-01", periods=3, freq="7D")
LATTICE = hk.Lattice(pd.DataFrame([[20, 40], [10, 70], [30, 50]], WEEKS), np.full((2, 2, 2), 0.5))
LAKE = hk.HydroSystem([hk.Reservoir("lake", 30, 5)], [hk.Turbine("lake", None, 100, 1000)])
FLOW = pd.DataFrame({"lake": 10.0}, WEEKS)


def solve(**changes):
    return hk.sddp.solve(
        **{"system": LAKE, "lattice": LATTICE, "inflow": FLOW, "end": hk.Salvage(0), **changes}
    )


def test_a_stage_that_fails_is_named_with_its_cause():
    with pytest.raises((ValueError, RuntimeError), match=r"(?is)stage 0.*2024-01-01.*artificial"):
        solve(inflow=None, reserve=Reserve(50, 10, committed=50), artificial=None)


def test_a_target_out_of_reach_is_not_met_with_artificial_water():
    with pytest.raises(ValueError, match="lake"):
        solve(inflow=None, end=hk.Target({"lake": 25}))


def test_the_seed_decides_the_result():
    river = hk.models.AutoregressiveInflow(10, 3, 0.5)
    first, again, other = (solve(inflow=river, iterations=3, samples=2, seed=seed) for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first.cuts, again.cuts)
    assert first.history.index.tolist() == [1, 2, 3] and not first.history.equals(other.history)
    before = first.simulate(20).values
    first.decide(1, 12.0)
    first.simulate(7, seed=5)
    pd.testing.assert_series_equal(first.simulate(20).values, before)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(system="lake"), "system"),
        (lambda: solve(lattice=LATTICE.node_prices), "lattice"),
        (lambda: solve(inflow=FLOW.rename(columns={"lake": "pond"})), "pond"),
        (lambda: solve(inflow=FLOW * np.nan), "inflow"),
        (lambda: solve(inflow={"pond": hk.models.AutoregressiveInflow(1, 1, 0)}), "pond"),
        (lambda: solve(inflow=hk.models.AutoregressiveInflow(1, 1, 0, days=1)), "168 h"),
        (lambda: solve(inflow=Outcomes([])), "flows"),
        (lambda: solve(inflow=Outcomes([FLOW, FLOW], [0.5, 0.6])), "probabilities"),
        (lambda: solve(inflow=Outcomes([FLOW, FLOW], [1.0])), "probabilities"),
        (lambda: solve(end="full"), "end"),
        (lambda: solve(end=pd.DataFrame({"level lake": [1.0]})), "constant"),
        (lambda: solve(end=pd.DataFrame({"constant": [0.0], "level pond": [1.0]})), "pond"),
        (lambda: solve(end=pd.DataFrame({"constant": [np.nan]})), "end"),
        (lambda: solve(end=pd.DataFrame({"constant": [0.0], "node": [0]})), "node"),
        (lambda: solve(profile=pd.DataFrame({"factor": [1.0]})), "hours"),
        (lambda: solve(profile=pd.DataFrame({"hours": [1, -1], "factor": 1.0})), "hours"),
        (lambda: solve(reserve=44), "reserve"),
        (lambda: solve(reserve=Reserve(-1, 10)), "capacity"),
        (lambda: solve(reserve=Reserve(10, np.nan)), "price"),
        (lambda: solve(reserve=Reserve(10, 10, committed=60)), "committed"),
        (lambda: solve(reserve=Reserve(10, 10, committed={"noon": 5})), "noon"),
        (lambda: solve(iterations=0), "iterations"),
        (lambda: solve(samples=1.5), "samples"),
        (lambda: solve(openings=0), "openings"),
        (lambda: solve(artificial=-1), "artificial"),
        (lambda: solve(seed=-1), "seed"),
        (lambda: solve().simulate(0), "paths"),
        (lambda: solve().water_values(3, 5.0), "stage"),
        (lambda: solve().water_values(0, 31.0), "level"),
        (lambda: solve().water_values(0, 5.0, node=2), "node"),
        (lambda: solve().decide(0, np.nan), "level"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
