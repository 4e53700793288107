"""Every pair of problems, under each kind of loading: confirmed, or refused before the search."""

from itertools import combinations

import pytest

from networks import SPECS, inp
from old_epanet import replay_2_2
from wdnopt_core import InputError, Study, summary

TOWN = inp(
    junctions=["out 10 0", "hub 20 0", "a 20 5 day", "b 22 6 day", "c 24 5 day", "d 12 4 day",
               "e 10 4 day", "f 8 3 day"],
    reservoirs=["river 12"],
    tanks=["tower 55 3 0.5 6 12 0"],
    pipes=["main out hub 800 250 120", "riser hub tower 300 200 120", "1 hub a 400 150 110",
           "2 a b 500 150 110", "3 b c 400 150 110", "4 hub c 900 150 110", "5 hub d 500 150 110",
           "6 d e 400 150 110", "7 e f 400 150 110", "8 f a 700 150 110"],
    pumps=["lift river out HEAD h"],
    curves=["h 60 52"],
    patterns=["day .5 .5 1.5 1.2 1.0 1.4 1.1 .7"],
    controls=["LINK lift OPEN IF NODE tower BELOW 2.5", "LINK lift CLOSED IF NODE tower ABOVE 5"],
    energy=["Global Price 0.1"],
    times=["Duration 24:00", "Hydraulic Timestep 1:00", "Pattern Timestep 3:00"],
)  # fmt: skip
TABLES = SPECS / "tables"
PROBLEMS = {
    "pipe_sizing": {
        "catalogue": str(TABLES / "riverside_pipes.csv"),
        "works": [{"pipes": ["main", "riser"], "actions": ["leave", "upsize"]}],
    },
    "tank_sizing": {"catalogue": str(TABLES / "tanks.csv"), "tanks": ["tower"]},
    "pump_selection": {"catalogue": str(TABLES / "pumps.csv")},
    "pump_schedule": {"step": "3 h"},
    "pressure_valves": {"new_valves": 1, "candidates": ["6", "7"]},
    "districts": {"trunk": ["main", "riser"], "devices": str(TABLES / "devices.csv")},
    "criticality": {},
}
FIRE = {"name": "fire", "fire_flow": {"flow": "3 L/s", "nodes": ["b", "f"]}}
LOADINGS = {
    "peak": {"loading": "peak"},
    "fires": {"loading": [{"name": "peak"}, FIRE]},
    "day": {"loading": "extended"},
    "day_and_fires": {"loading": [{"name": "day", "extended": True}, FIRE]},
    "phases": {
        "phases": [{"year": 0}, {"year": 10, "demand_factor": 1.2}],
        "discount_rate": "4%",
    },
}
OVER_TIME = {"tank_sizing", "pump_schedule"}


@pytest.mark.parametrize("loading", LOADINGS)
@pytest.mark.parametrize("pair", list(combinations(PROBLEMS, 2)), ids="+".join)
def test_a_pair_is_confirmed_or_refused_for_a_reason(pair, loading, tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    spec = {
        "network": str(tmp_path / "town.inp"),
        "problem": [{"type": name, **PROBLEMS[name]} for name in pair],
        "objectives": ["cost", *["unserved_demand"] * ("criticality" in pair)],
        "constraints": [{"type": "min_pressure", "value": "15 m", "nodes": {"with_demand": True}}],
        "budget": {"evaluations": 300},
        "workers": 1,
        **LOADINGS[loading],
    }
    if loading in ("peak", "fires") and OVER_TIME & set(pair):
        with pytest.raises(InputError, match="a steady case cannot show how tanks fill and empty"):
            Study.load(spec).assemble()
        return

    result = Study.load(spec).run()
    assert result.status in ("feasible", "optimal"), summary(result)
    assert result.confirmed_by == "epanet"
    assert set(result.best.decisions) == set(pair)
    assert list(result.best.stages) == ["year 0", "year 10"] * (loading == "phases")
    assert ("criticality" in result.best.details.tables) == ("criticality" in pair)
    if loading not in ("peak", "fires"):
        for stage in result.best.stages or [None]:
            run = replay_2_2(result.network_bytes(stage=stage))
            assert min(run.pressure[node].min() for node in "abcdef") >= 15 - 0.01


def test_a_ranking_that_would_be_dropped_is_refused(tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    problems = [{"type": "pipe_sizing", **PROBLEMS["pipe_sizing"]}, "criticality"]
    with pytest.raises(InputError, match=r"problem\[1\]: the ranking comes from"):
        Study.load({"network": str(tmp_path / "town.inp"), "problem": problems}).assemble()
