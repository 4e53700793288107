"""`pump_schedule`, against EPANET's replay of the file that it writes."""

import itertools

import numpy as np
import pytest

from networks import replay
from old_epanet import energy_cost_2_2, replay_2_2
from pumping_cases import (
    HILLSIDE,
    NIGHT_TARIFF,
    count_starts,
    energy_report,
    schedule_spec,
    with_lines,
)
from wdnopt_core import InputError, Study, evaluate, run

LIMITS = [
    {"type": "max_starts", "value": 3},
    "tanks_recover",
    "no_tank_shutoff",
    {"type": "min_pressure", "value": "20 m"},
]
TRIGGERS = {"Well1": "Low", "Well2": "Low", "Booster": "High"}
KINDS = {
    "hourly": {},
    "odd steps": {"step": "50 min"},
    "speeds": {"speeds": {"Well1": [0.9, 1], "Booster": [0.95]}, "step": "2 h"},
    "triggers": {"triggers": TRIGGERS, "speeds": [0.95, 1]},
    "mixed": {"triggers": {"Booster": "High"}, "pumps": ["Well1", "Booster"]},
    "by period": {"triggers": "existing", "by_tariff_period": True, "speeds": [0.95, 1]},
    "with a pipe": {"links": ["5"]},
    "two days": {"duration": "48 h", "step": "3 h"},
}
LATE = with_lines(HILLSIDE, times=["Pattern Start 7:00", "Start ClockTime 7 AM"])


def written(spec, folder, **keys):
    result = Study.load(spec, reporters=[], **keys).run(folder / "out")
    return result, (folder / "out" / "network.inp").read_text()


def test_the_answer_holds_in_epanet_and_saves_on_today(tmp_path):
    spec = schedule_spec(tmp_path, constraints=LIMITS, tariff=NIGHT_TARIFF)
    result, text = written(spec, tmp_path, budget={"evaluations": 700})
    state = replay(text)
    assert result.feasible
    assert all(count_starts((state.flow[p][:-1] > 0).tolist(), True) <= 3 for p in TRIGGERS)
    for tank, top in (("Low", 6), ("High", 4.5)):
        level = state.pressure[tank]
        assert 0.5 < level.min() <= level[0] <= level[-1] <= level.max() < top
    assert min(state.pressure[node].min() for node in ("Market", "Foot", "Crest")) >= 20

    night = ["Night" + " 0.05" * 7 + " 0.2" * 16 + " 0.05"]
    today = with_lines(HILLSIDE, patterns=night, energy=["Global Price 1", "Global Pattern Night"])
    saving = energy_report(today)["Total Cost"] - energy_report(text)["Total Cost"]
    assert result.saving == pytest.approx(saving, abs=0.02)
    assert saving > 0
    assert result.best.details.tables["replaced"]["kind"] == ["control"] * 6


@pytest.mark.parametrize("kind", KINDS)
def test_epanet_replays_the_written_file_at_the_reported_cost(tmp_path, kind):
    tariff = [*NIGHT_TARIFF, {"from": "17:30", "price": 0.4}]
    spec = schedule_spec(tmp_path, LATE, tariff=tariff, demand_charge=1, **KINDS[kind])
    result, text = written(spec, tmp_path, budget={"evaluations": 25})
    cost = result.best.objectives["energy_cost"]
    # A tank may empty in so short a search, and only EPANET 2.2 then shuts it.
    # But its report leaves out a pump's last step before a rule stops it.
    has_rules = "[RULES]" in text
    reported = energy_report(text)["Total Cost"] if has_rules else energy_cost_2_2(text)
    assert cost == pytest.approx(reported, rel=1e-4)
    assert evaluate(spec, design=result).best.objectives["energy_cost"] == cost


@pytest.mark.parametrize("kind", KINDS)
def test_a_then_b_then_a_gives_the_same_a(tmp_path, kind):
    spec = schedule_spec(tmp_path, constraints=LIMITS, **KINDS[kind])
    with Study.load(spec).assemble() as assembly:
        a, b = assembly.context.plan.space.sample(np.random.default_rng(3), 2)
        alone, together = assembly.score(a[None]), assembly.score(np.array([a, b, a]))
    assert together.objectives[0] == together.objectives[2] == alone.objectives[0]
    assert together.objectives[1] != alone.objectives[0]
    assert together.violation[0] == together.violation[2] == alone.violation[0]


def test_the_search_finds_the_optimum_that_enumeration_in_epanet_finds(tmp_path):
    text = with_lines(
        HILLSIDE,
        times=["Hydraulic Timestep 1:00"],
        patterns=["Price 1 1 1 1 1 1 3 3 3 3 3 3 2 2 2 2 5 5 5 5 3 3 1 1"],
        energy=["Global Pattern Price"],
    )
    free = "\n".join(line for line in text.splitlines() if "LINK Booster" not in line)
    costs = []
    for on in itertools.product(("OPEN", "CLOSED"), repeat=6):
        controls = [f"LINK Booster {state} AT TIME {4 * i}" for i, state in enumerate(on)]
        candidate = with_lines(free, controls=controls)
        level = replay(candidate).pressure["High"]
        if level[-1] >= 2 and level.min() > 0.501 and level.max() < 4.499:
            costs.append(energy_report(candidate)["Total Cost"])
    limits = [{"type": name, "tanks": "High"} for name in ("tanks_recover", "no_tank_shutoff")]
    spec = schedule_spec(tmp_path, text, limits, step="4 h", pumps="Booster")
    result = run(spec, solver="annealing", budget={"evaluations": 150})
    assert result.best.objectives["energy_cost"] == pytest.approx(min(costs), abs=0.01)


def test_a_schedule_is_given_and_shown_in_clock_time(tmp_path):
    spec = schedule_spec(tmp_path, LATE, pumps="Well2")
    design = {"Well2": [{"start": "23:00", "stop": "2:00"}]}
    result = evaluate(spec, tmp_path / "out", design=design, reporters=[])
    state = replay((tmp_path / "out" / "network.inp").read_text())
    hours = np.array(state.times) / 3600
    assert ((state.flow["Well2"] > 0) == ((hours >= 16) & (hours < 19))).all()
    assert result.best.decisions == design
    table = result.best.details.tables["schedule"]
    assert (table["start"], table["stop"], table["duration"]) == (["23:00"], ["2:00"], [10800])


def test_tank_constraints_name_the_tank_and_the_amount(tmp_path):
    spec = schedule_spec(tmp_path, constraints=LIMITS[1:3], pumps="Booster")
    design = {"Booster": [{"start": "0:00", "stop": "11:00"}]}
    result = evaluate(spec, tmp_path / "out", design=design, reporters=[])
    state = replay_2_2((tmp_path / "out" / "network.inp").read_text())
    level = state.pressure["High"]
    broken = {m.constraint: m for m in result.best.margins if m.spare < 0 and "High" in m.element}
    assert broken["tanks_recover"].spare == pytest.approx(level[-1] - 2, abs=1e-4)
    at_a_limit = (level > 4.5 - 1e-4) | (level < 0.5 + 1e-4)
    # When the pump stops, the full tank starts to drain, and is shut no longer.
    at_a_limit = at_a_limit[:-1] & at_a_limit[1:]
    assert broken["no_tank_shutoff"].value == np.diff(state.times) @ at_a_limit > 0
    # The map finds the element by this name.
    assert broken["no_tank_shutoff"].element == "tank High"


@pytest.mark.parametrize("breaks", [True, False])
def test_a_limit_that_holds_only_at_the_coarse_step_fails_or_draws_a_caution(tmp_path, breaks):
    spec = schedule_spec(tmp_path, pumps="Booster", duration="7 h")
    design = {"Booster": [{"start": "0:00", "stop": "1:00"}]}
    evaluate(spec, tmp_path / "out", design=design, reporters=[])
    text = (tmp_path / "out" / "network.inp").read_text()
    coarse, fine = (
        replay(with_lines(text, times=[f"Hydraulic Timestep {step}"])).pressure["High"][-1]
        for step in ("0:30", "0:05")
    )
    assert fine < coarse < 2
    least = (fine + coarse) / 2 if breaks else fine - 0.01
    limit = {"type": "tanks_recover", "tanks": "High", "tolerance": f"{2 - least} m"}
    result = evaluate(spec, design=design, constraints=[limit])
    assert result.feasible != breaks
    assert (result.best.margins[0].constraint == "fine_step") == breaks

    spec["problem"]["fine_step"] = False
    result = evaluate(spec, design=design, constraints=[limit])
    assert result.feasible
    assert any("it breaks tanks_recover (tank High" in c.text for c in result.cautions) == breaks


@pytest.mark.parametrize("second", ["starts", "leakage"])
def test_a_second_objective_gives_a_front(tmp_path, second):
    leaky = with_lines(HILLSIDE, emitters=["Mill 0.3"])
    spec = schedule_spec(tmp_path, leaky, ["tanks_recover"], tariff=NIGHT_TARIFF, step="2 h")
    result = run(spec, objectives=["energy_cost", second], budget={"evaluations": 300})
    points = sorted(tuple(each.objectives.values()) for each in result.solutions)
    assert len(points) > 1
    assert all(dearer[1] < cheaper[1] for cheaper, dearer in itertools.pairwise(points))


def test_a_file_with_no_duration_is_scheduled_for_a_day(tmp_path):
    spec = schedule_spec(tmp_path, with_lines(HILLSIDE, times=["Duration 0"]))
    result, text = written(spec, tmp_path, budget={"evaluations": 10})
    assert replay(text).times[-1] == 86400
    assert any("no duration" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ({"step": "0 min"}, {}, r"problem\.step: .*whole number of minutes"),
        ({"step": "1 min", "duration": "100 d"}, {}, "too many to decide"),
        ({"pumps": "Wel1"}, {}, r"problem\.pumps: .*Did you mean 'Well1'"),
        ({"pumps": "4"}, {}, "not a pump"),
        ({"speeds": {"Boster": [1]}}, {}, "Did you mean 'Booster'"),
        ({"triggers": {"Well1": "Main"}}, {}, r"triggers\.Well1: the network has no tank"),
        ({"triggers": {"Well1": "Low"}, "level_step": "9 m"}, {}, "level_step"),
        ({"tariff": [{"from": "noon", "price": 1}]}, {}, "tariff: row 1: .*not a clock time"),
        ({"tariff": [{"from": "25:00", "price": 1}]}, {}, "repeats daily"),
        ({"tariff": NIGHT_TARIFF * 2}, {}, "row 3: .*listed twice"),
        ({}, {"objectives": ["cost"]}, "use `energy_cost`"),
        ({}, {"constraints": [{"type": "max_starts", "value": 1, "pumps": "x"}]}, "no pump 'x'"),
        ({}, {"design": {"Well1": [{"start": "1:30", "stop": "4:00"}]}}, "no step begins"),
        ({}, {"design": {"Well1": "on"}}, "a list of runs"),
        ({}, {"design": {"Well1": [{"start": 1, "stop": 4, "speed": 0.5}]}}, "Use one of: 1"),
        ({"triggers": {"Well1": "Low"}}, {"design": {"Well2": []}}, "give its levels"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_mend(tmp_path, options, keys, message):
    with pytest.raises(InputError, match=message):
        evaluate(schedule_spec(tmp_path, **options), **keys)


def test_van_zyl_as_published_costs_what_epanet_reports(data):
    path = data / "vanzyl" / "van_zyl.inp"
    result = evaluate({"network": str(path), "problem": "pump_schedule"})
    reported = energy_report(path.read_bytes())["Total Cost"]
    assert result.best.objectives["energy_cost"] == pytest.approx(reported, rel=1e-4)
