"""`tank_schedule` and `milp`, against enumeration, hand sums and a plain simulation."""

import itertools
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumping_cases import count_starts, simulate_three_tanks, spells, three_tanks
from wdnopt_core import InputError, Study, evaluate, run
from wdnopt_pumping.tanks.plan import TankPlan


def one_tank(**options):
    """Six hours of 10 m³/h from a tank of 10 to 60 m³, with a pump of 20 m³/h."""
    problem = {
        "type": "tank_schedule",
        "duration": "6 h",
        "tanks": [{"id": "t", "min_volume_m3": 10, "max_volume_m3": 60, "initial_volume_m3": 20}],
        "pumps": [{"id": "p", "to": "t", "flow_m3_per_h": 20, "cost_per_h": 1}],
        "demands": [{"tank": "t", "flow_m3_per_h": 10}],
    }
    return {"problem": problem | options, "workers": 1}


def pump(**columns):
    return [{"id": "p", "to": "t", "flow_m3_per_h": 20, "cost_per_h": 1} | columns]


def volumes(spec, design):
    return evaluate(spec, design=design).best.details.tables["volumes"]["tank_t"]


@pytest.fixture
def no_start(monkeypatch):
    """So that it is the model that finds the answer."""
    monkeypatch.setattr(TankPlan, "starts", lambda plan, search: search.starts)


def enumerated(case):
    """The least cost over every schedule of two pumps in five hours, or None."""
    prices, demands, least_run, ran, (limit, value, cyclic) = case

    def allowed(on, least, ran):
        lengths = spells(on, cyclic, ran > 0)
        owed = least - ran if ran else 0
        if limit == "min_on_time" and ran and not cyclic:
            owed = max(owed, value - ran)
        return (
            all(on[: max(owed, 0)])
            and all(length >= least for state, length in spells(on, False, ran > 0) if state)
            and {
                "max_starts": count_starts(on, cyclic, ran > 0) <= value,
                "min_on_time": all(length >= value for state, length in lengths if state),
                "min_off_time": all(length >= value for state, length in lengths if not state),
            }[limit]
        )

    days, costs = list(itertools.product((0, 1), repeat=5)), []
    big_days = [on for on in days if allowed(on, least_run, ran)]
    for big, small in itertools.product(big_days, [on for on in days if allowed(on, 0, 0)]):
        volume, holds = 30.0, True
        for hour, demand in enumerate(demands):
            volume = 0.9 * volume + 25 * big[hour] + 10 * small[hour] - demand
            holds &= (20 if demand > 15 else 10) - 1e-6 <= volume <= 60 + 1e-6
        if holds and 15 <= volume <= 45:
            costs.append(np.dot(prices, big) + 2 * count_starts(big, False, ran > 0) + sum(small))
    return min(costs, default=None)


def two_pumps(case):
    prices, demands, least_run, ran, (limit, value, cyclic) = case
    big = {"id": "big", "to": "t", "flow_m3_per_h": 25, "cost_profile": "price", "start_cost": 2}
    spec = one_tank(
        duration="5 h",
        tanks=[{"id": "t", "min_volume_m3": 10, "max_volume_m3": 60, "initial_volume_m3": 30}],
        pumps=[big | {"min_run_h": least_run, "running_for_h": ran}, *pump(flow_m3_per_h=10)],
        demands=[{"tank": "t", "flow_profile": "town"}],
        profiles=[
            {"time": hour, "price": price, "town_m3_per_h": demand}
            for hour, (price, demand) in enumerate(zip(prices, demands, strict=True))
        ],
        bands=[{"up_to_m3_per_h": 15, "min_volume_m3": 0}, {"min_volume_m3": 20}],
        loss="10%",
        end_within="50%",
    )
    return spec | {"constraints": [{"type": limit, "value": value, "around_the_clock": cyclic}]}


CASES = st.tuples(
    st.lists(st.integers(1, 6), min_size=5, max_size=5),
    st.lists(st.integers(5, 32), min_size=5, max_size=5),
    st.integers(0, 3),
    st.integers(0, 2),
    st.tuples(
        st.sampled_from(["max_starts", "min_on_time", "min_off_time"]),
        st.integers(1, 3),
        st.booleans(),
    ),
)


@settings(max_examples=40)
@given(case=CASES)
def test_the_model_proves_what_enumeration_finds(no_start, case):
    result, least = run(two_pumps(case)), enumerated(case)
    assert result.solver == "milp"
    if least is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.best.objectives["cost"]) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize(
    ("solver", "budget"), [("annealing", 60), ("exhaustive", 1100), ("ga", 300)]
)
def test_any_solver_runs_it(solver, budget):
    case = ([5, 1, 4, 1, 3], [10, 20, 25, 10, 18], 2, 1, ("max_starts", 2, True))
    result = run(two_pumps(case), solver=solver, budget={"evaluations": budget})
    assert result.best.objectives["cost"] == enumerated(case)


def test_three_tanks_beats_the_published_cost_and_a_plain_simulation_confirms_it():
    result = run(three_tanks(loss="10%"), budget={"evaluations": 5})
    cost, broken = simulate_three_tanks(result.best.decisions, 0.1, 24)
    assert not broken
    assert result.best.objectives["cost"] == cost <= 1465
    today, _ = simulate_three_tanks(result.baseline.decisions, 0.1, 24)
    assert result.saving == today - cost > 0


def test_three_tanks_with_no_loss_is_proven_infeasible_and_the_mend_is_named(no_start):
    result = run(three_tanks(loss="0%"), budget={"evaluations": 100})
    assert result.status == "infeasible"
    assert "Relaxing end_volume or min_volume would make it feasible." in result.notes
    assert len(simulate_three_tanks(result.best.decisions, 0, 24)[1]) == 1


def test_it_says_when_several_requirements_must_give_way():
    bands = [{"up_to_m3_per_h": 99, "min_volume_m3": 15}]
    result = run(one_tank(pumps=pump(flow_m3_per_h=2), bands=bands))
    assert result.status == "infeasible"
    assert any("several must give way" in note for note in result.notes)


def test_ctrl_c_ends_the_solver_with_what_it_has(no_start):
    def interrupt(progress):
        if "bound" in progress.message and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    result = Study.load(three_tanks(), budget={"seconds": 600}).run(progress=interrupt)
    assert result.status == "interrupted"
    assert result.bound <= 1218


def test_losses_compound_and_profiles_are_averaged_from_the_clock_start():
    profiles = [{"time": "0:00", "use_l_per_s": 0}, {"time": "23:45", "use_l_per_s": 10}]
    spec = one_tank(
        step="30 min",
        duration="1 h",
        clock_start="23:30",
        loss="19%",
        profiles=profiles,
        demands=[{"tank": "t", "flow_profile": "use_l_per_s"}, {"tank": "t", "flow_m3_per_h": 2}],
    )
    design = {"p": [{"start": "0:00", "stop": "0:30"}]}
    assert volumes(spec, design) == pytest.approx([20, 18 - 9 - 1, 8 * 0.9 + 10 - 1])


def test_a_profile_of_one_day_repeats_over_a_longer_horizon():
    profiles = [{"time": 0, "use": 0}, {"time": 12, "use": 0.5}]
    demands = [{"tank": "t", "flow_profile": "use"}]
    spec = one_tank(step="12 h", duration="2 d", profiles=profiles, demands=demands)
    assert volumes(spec, {"p": []}) == pytest.approx([20, 20, 14, 14, 8])


def test_todays_practice_switches_on_level_and_leaves_demand_short_of_pressure():
    # It starts below 12 m³ and stops from 48 m³: the volumes are 10, 20, 30, 40, 50, 40.
    result = run(one_tank(bands=[{"up_to_m3_per_h": 10, "min_volume_m3": 25}]))
    assert result.baseline.decisions == {"p": [{"start": "1:00", "stop": "5:00"}]}
    figures = {figure.label: figure.value for figure in result.best.details.figures}
    assert figures["Short of pressure today"] == pytest.approx(20)


def test_a_tank_with_no_intake_is_kept_up_by_transfers_today():
    tanks = [
        {"id": name, "min_volume_m3": 10, "max_volume_m3": 90, "initial_volume_m3": 20}
        for name in ("t", "hill")
    ]
    pumps = [*pump(), {"id": "up", "from": "t", "to": "hill", "flow_m3_per_h": 20, "cost_per_h": 1}]
    spec = one_tank(tanks=tanks, pumps=pumps, demands=[{"tank": "hill", "flow_m3_per_h": 10}])
    table = evaluate(spec).best.details.tables["volumes"]
    assert table["tank_hill"] == pytest.approx([20, 10, 20, 10, 20, 10, 20])
    assert min(table["tank_t"]) >= 10


def test_a_misspelt_optional_column_is_pointed_out():
    assert "minimum_run_h" in " ".join(evaluate(one_tank(pumps=pump(minimum_run_h=2))).notes)


@pytest.mark.parametrize(
    ("options", "keys", "message"),
    [
        ({"step": "50 min"}, {}, "not a whole number of steps"),
        ({"pumps": pump(to="x")}, {}, "problem.pumps: row 1: `to` names no tank"),
        ({"pumps": pump(**{"from": "t"})}, {}, "same tank"),
        ({"pumps": pump() * 2}, {}, "row 2: 'p' is listed twice"),
        ({"pumps": pump(cost_per_h="")}, {}, "either `cost_per_h` or `cost_profile`"),
        ({"pumps": pump(flow_profile="a")}, {}, "not both"),
        ({"pumps": pump(start_cost=-1)}, {}, "zero or more"),
        ({"pumps": pump(start_cost_profile="a")}, {}, "Add the table `profiles`"),
        (
            {"pumps": pump(start_cost_profile="a"), "profiles": [{"time": 0, "b": 1}]},
            {},
            "has no column 'a'",
        ),
        ({"bands": [{"up_to_m3_per_h": 5, "min_volume_m3": 1}]}, {}, "above its last band"),
        (
            {"tanks": [{"id": "t", "min_volume": 9, "max_volume": 8, "initial_volume": 8}]},
            {},
            "must be below the max",
        ),
        ({}, {"objectives": ["energy_cost"]}, "`cost`"),
        ({}, {"objectives": ["starts"], "solver": "milp"}, "minimises `cost`.*annealing"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_mend(options, keys, message):
    with pytest.raises(InputError, match=message):
        run(one_tank(**options), **keys)
