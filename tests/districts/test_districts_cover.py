"""Districts that cover the town, and keep its fire flow."""

import pytest

from districts import METER, VALVE, solved, spec, town
from networks import inp, replay
from wdnopt_core import run

# Four stretches of main with 6 L/s at each joint, and one street off its end.
ALONG_THE_MAIN = inp(
    junctions=[*(f"m{i} 0 6 day" for i in range(4)), "n 0 4 day"],
    reservoirs=["r 40"],
    pipes=[
        "main0 r m0 1000 250 110",
        *(f"main{i} m{i - 1} m{i} 1000 250 110" for i in (1, 2, 3)),
        "street m3 n 500 150 110",
    ],
    patterns=["day 0.5 1.5"],
    times=["Duration 24:00", "Pattern Timestep 12:00"],
)
# One street with an inlet at each end. Its middle needs both in a fire.
TWO_ENDS = [
    ("main0", "r", "m0", 100, 400),
    ("main1", "m0", "m1", 100, 400),
    ("in0", "m0", "n0", 1000, 150),
    ("in1", "m1", "n0", 1000, 150),
]
FIRE = {"type": "keep_fire_flow", "flow": "28 L/s", "pressure": "14 m"}


def figures(result):
    return {figure.label: figure.value for figure in result.best.details.figures}


def test_the_consumers_along_the_trunk_get_districts():
    trunk = {"min_diameter": "250 mm"}
    plain, _ = solved(spec(ALONG_THE_MAIN, "2.1 km", trunk=trunk))
    assert figures(plain)["Demand in districts"] == pytest.approx(4 / 28, abs=1e-3)

    result, written = solved(spec(ALONG_THE_MAIN, "2.1 km", trunk=trunk, meter_trunk=True))
    assert figures(result)["Demand in districts"] == 1
    assert written.valves == set()
    # 3.5 km of main need two districts, and so two meters.
    assert len(written.members) == 3
    assert result.best.objectives["cost"] == 2 * METER[250] + METER[150]
    table = result.best.details.tables["districts"]
    assert max(table["length"]) <= 2100
    assert table["inlets"] == [1, 1, 1]
    assert sum(table["night_flow"]) == pytest.approx(0.5 * 0.028)


def fire_pressure(data):
    text = data.decode().replace("[END]", "[DEMANDS]\nn0 29\n[END]")
    return replay(text).pressure["n0"][0]


@pytest.mark.parametrize("trunk", ["auto", {"min_diameter": "300 mm"}])
def test_a_second_inlet_stays_open_for_a_fire(trunk):
    text = town(TWO_ENDS, demand=1)
    cheapest, written = solved(spec(text, max_inlets=2, trunk=trunk))
    assert fire_pressure(written.data) < 14
    result, written = solved(spec(text, more=[FIRE], max_inlets=2, trunk=trunk))
    assert fire_pressure(written.data) > 14
    assert {"in0", "in1"} <= written.meters
    extra = result.best.objectives["cost"] - cheapest.best.objectives["cost"]
    assert extra == METER[150] - VALVE[150]


def test_with_one_inlet_the_hydrant_that_fails_is_named():
    result = run(spec(town(TWO_ENDS, demand=1), more=[FIRE]))
    assert not result.feasible
    assert "hydrant n0" in str(result)
