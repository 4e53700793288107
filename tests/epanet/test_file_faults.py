"""Small files that are easy to read or write wrongly, each with its right value."""

import pytest

from networks import ROOT, inp, network, replay
from old_epanet import replay_2_2
from wdnopt_core import (
    Edits,
    InputError,
    Levers,
    LinkKind,
    Loading,
    NewPipe,
    NewPump,
    NewValve,
    Settings,
    Study,
    Task,
    read_network,
)
from wdnopt_epanet import Epanet, InpFormat

FAULTS = ROOT / "tests" / "data" / "faults"


def study(name, folder, **keys):
    keys = {
        "budget": {"evaluations": 60},
        "workers": 1,
        "reporters": [],
        "evaluator": "epanet",
    } | keys
    result = Study.load(FAULTS / f"{name}.yaml", **keys).run(folder / "out")
    return result, (folder / "out" / "network.inp").read_bytes()


def test_a_speed_pattern_overrules_an_earlier_control(tmp_path):
    result, export = study("speed_pattern", tmp_path)
    assert result.feasible
    assert replay(export).pressure["J1"].min() >= 25


def test_a_pressure_control_restarts_a_stopped_pump(tmp_path):
    read = read_network(FAULTS / "pump_restart.inp")
    solved = Epanet().prepare(Task(read, Levers(), Loading.peak(read))).run(Settings())
    plain = replay(read.source.data)
    assert plain.flow["PU"][0] > 0
    assert solved.head[0, 0, 1] == pytest.approx(plain.head["J1"][0], abs=1e-3)
    result, export = study("pump_restart", tmp_path)
    assert result.feasible
    assert replay(export).pressure["J1"][0] >= 30


def test_a_range_of_statuses_leaves_a_duplicate_open(tmp_path):
    _, export = study("status_range", tmp_path)
    for run in (replay, replay_2_2):
        assert run(export).pressure["A"][0] == pytest.approx(27.0, abs=0.05)


def test_a_range_of_statuses_takes_in_no_new_link():
    source = read_network(FAULTS / "status_range.inp").source
    edits = Edits(
        new_pipes=(NewPipe("1a", "R", "A", 100, 0.1, 120),),
        new_pumps=(NewPump("1b", "R", "A", ((0.01, 10),)),),
        new_valves=(NewValve("1c", "R", "A", LinkKind.TCV, 0.1, 7),),
    )
    links = network(InpFormat().write(source, edits)).links
    assert (list(links.is_open), links.setting[-1]) == ([True, False, True, True, True], 7)


@pytest.mark.parametrize("name", ["quoted_id", "quoted_id_refused"])
def test_an_id_with_a_space(tmp_path, name):
    result, export = study(name, tmp_path)
    assert result.best.objectives["cost"] == 23_000
    for run in (replay, replay_2_2):
        assert run(export).pressure["Main St"][0] == pytest.approx(34.97, abs=0.05)


def test_an_error_shows_an_id_with_its_space():
    with pytest.raises(InputError, match="line 8: undefined node High St"):
        network(inp(junctions=["a 0 1"], reservoirs=["r 9"], pipes=['p r "High St" 1 100 130']))


def test_a_space_in_a_patterns_id_is_refused_as_in_epanet():
    with pytest.raises(InputError, match=r"line 5: .*no space"):
        network(inp(junctions=['a 0 1 "week day"'], patterns=['"week day" 1']))


def test_a_tank_of_diameter_0_keeps_its_level(tmp_path):
    result, export = study("flat_tank", tmp_path)
    assert result.best.objectives["cost"] == 39_000
    assert replay(export).head["T1"][0] == pytest.approx(40)
    assert "diameter of 0" in network(export).notes[0]


def test_a_tariff_adds_no_factor_that_epanet_did_not_read(tmp_path):
    (note,) = read_network(FAULTS / "long_pattern.inp").notes
    assert "39 of the 48 factors of pattern D on line 16" in note
    _, export = study("long_pattern", tmp_path, budget={"evaluations": 5})
    assert network(export).times.pattern_step == 900
    assert network(export).demand_at(20 * 3600).sum() == pytest.approx(0.01)


def test_emitters_in_a_file_in_kpa_differ_between_versions():
    read = read_network(FAULTS / "kpa_emitter.inp")
    (sentence,) = read.version_differences
    assert "emitter" in sentence
    assert "kPa" in sentence
    assert (
        replay_2_2(read.source.data).pressure["A"][0]
        < replay(read.source.data).pressure["A"][0] - 10
    )
