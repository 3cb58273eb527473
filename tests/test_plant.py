import dataclasses

import pytest

import hydrokit as hk


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pump_efficiency": 80}, "pump_efficiency must be at most 1, got 80"),
        ({"turbine_efficiency": 0}, "turbine_efficiency must be above 0"),
        ({"start": 1001}, "start is 1001, above the capacity of 1000"),
        ({"start": -1}, "start must be at least 0"),
        ({"power": float("nan")}, "power must be a number"),
        ({"power": float("inf")}, "power must be finite"),
        ({"capacity": "big"}, "capacity must be a number"),
    ],
)
def test_a_bad_store_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        hk.Storage(**{"power": 200, "capacity": 1000, **change})


@pytest.mark.parametrize(
    "build",
    [
        lambda: hk.Target(-1),
        lambda: hk.Target({"a": -1}),
        lambda: hk.Target(penalty=-1),
        lambda: hk.Salvage(-1),
    ],
)
def test_a_negative_end_condition_is_refused(build):
    with pytest.raises(ValueError, match="at least 0"):
        build()


def test_a_plant_is_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        hk.Storage(200, 1000).power = 1
