"""Every search solver, on every problem, with every objective: it runs, or is refused with why."""

import pytest

from networks import inp, network
from wdnopt_core import InputError, Objective, Problem, Solver, Study
from wdnopt_core.registry import installed

TOWN = network(
    inp(
        junctions=["a 0 0", "b 5 0", "c 10 8 day", "d 12 6 day", "e 8 7 day", "f 9 5 day"],
        reservoirs=["r 5"],
        tanks=["t 45 3 0 6 14 0"],
        pipes=[
            "1 a b 300 300 120",
            "2 b t 300 300 120",
            "3 a c 400 150 120",
            "4 c d 400 150 120",
            "5 b e 400 150 120",
            "6 e f 400 150 120",
            "7 d f 400 100 120",
        ],
        pumps=["p r a HEAD lift"],
        curves=["lift 40 46"],
        patterns=["day 0.8 1.3 1"],
        emitters=["d 0.1"],
        energy=["Global Price 0.1"],
        times=["Duration 3"],
    )
)
SIZES = [{"diameter_mm": size, "cost_per_m": size / 4} for size in (100, 150, 200)]
DEVICES = [{"diameter_mm": size, "meter_cost": 9 * size, "valve_cost": size} for size in (100, 300)]
PROBLEMS = {
    "pipe_sizing": {"catalogue": SIZES, "pipes": ["3", "5", "7"]},
    "pump_schedule": {"step": "1 h", "duration": "3 h"},
    "districts": {"devices": DEVICES, "trunk": ["1", "2"]},
    "tank_schedule": {
        "duration": "4 h",
        "tanks": [{"id": 1, "min_volume_m3": 10, "max_volume_m3": 500, "initial_volume_m3": 100}],
        "pumps": [{"id": "p", "to": 1, "flow_m3_per_h": 100, "cost_per_h": 3}],
        "demands": [{"tank": 1, "flow_m3_per_h": 40}],
    },
}
OTHER_PROBLEMS = {
    "tank_sizing": {"catalogue": [{"volume_m3": v, "cost": 9 * v} for v in (200, 500)]},
    "pump_selection": {
        "catalogue": [{"model": "A", "flow_l_per_s": 40, "head_m": 48, "efficiency": 80, "cost": 9}]
    },
    "pressure_valves": {"new_valves": 1},
}
NO_DESIGN = {"calibration", "criticality", "repair"}
FOR_SOME_PROBLEMS = {"least_squares", "programme", "reinforcement", "system_search", "valve_search"}
OPTIONS = {"weighted": {"terms": [{"objective": "cost"}, {"objective": "todini", "weight": 1e4}]}}
OPTIONS["burst_cost"] = {"burst_rates": [{"id": "3", "rate": 0.5}], "repair_cost": 900}

NEEDS_A_KEY = {"burst_cost": "phases", "failure_years": "by_year", "reliability": "`uncertainty"}
WITHOUT_HYDRAULICS = {"cost", "starts"}
SCHEDULES = {"pump_schedule", "tank_schedule"}
ONE_OBJECTIVE = {"annealing", "ga", "de", "pso", "bpso", "bpso_khanesar"}
SEVERAL_OBJECTIVES = {"pareto_search", "nsga3"}
SEARCHES = ONE_OBJECTIVE | SEVERAL_OBJECTIVES | {"nsga2", "exhaustive"}


def first_party(interface):
    return {
        component.name: component
        for component in installed().of_kind(interface)
        if component.__module__.startswith("wdnopt_")
    }


def study(problem, objectives, solver):
    spec = {
        "problem": {"type": problem, **(PROBLEMS | OTHER_PROBLEMS)[problem]},
        "objectives": [{"type": name, **OPTIONS.get(name, {})} for name in objectives],
        "solver": solver,
        "budget": {"evaluations": 40},
        "front_size": 3,
        "workers": 1,
    }
    if problem != "tank_schedule":
        spec |= {"network": TOWN, "constraints": [{"type": "min_pressure", "value": "15 m"}]}
    return Study.load(spec)


def reason_to_refuse(problem, objective):
    if (problem, objective) == ("districts", "starts"):
        return r"objectives\[0\]: starts needs an extended period"
    if objective == "water_age" and problem in ("districts", "tank_schedule"):
        return r"objectives\[0\]: water_age .*needs an extended period"
    if objective in NEEDS_A_KEY:
        return rf"objectives\[0\]: .*{NEEDS_A_KEY[objective]}"
    if objective == "misfit":
        return r"objectives\[0\]: .*(Use the problem `calibration`|needs the hydraulics)"
    if problem == "tank_schedule" and objective not in WITHOUT_HYDRAULICS:
        return rf"objectives\[0\]: {objective} .*needs the hydraulics"
    if (problem, objective) == ("pump_schedule", "cost"):
        return "builds nothing.*energy_cost"
    return None


def cost_of(problem):
    return first_party(Problem)[problem].default_objective


def test_no_problem_or_search_solver_is_left_out():
    assert set(first_party(Problem)) == {*PROBLEMS, *OTHER_PROBLEMS, *NO_DESIGN}
    searches = {name for name, solver in first_party(Solver).items() if not solver.gives_bounds}
    assert searches | {"exhaustive"} == SEARCHES | FOR_SOME_PROBLEMS


@pytest.mark.parametrize("objective", sorted(first_party(Objective)))
@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_search_solver_runs_it_or_is_refused_with_the_reason(problem, objective):
    if reason := reason_to_refuse(problem, objective):
        with pytest.raises(InputError, match=reason):
            study(problem, [objective], "auto").run()
        return

    proven = study(problem, [objective], "exhaustive").run()
    assert proven.status == "optimal"
    sign = 1 if proven.goals[0].sense == "min" else -1
    best = sign * proven.best.objectives[objective]
    for solver in sorted(SEARCHES):
        pair = [objective, cost_of(problem)]
        result = study(problem, pair if solver in SEVERAL_OBJECTIVES else pair[:1], solver).run()
        assert (result.solver, result.feasible) == (solver, True)
        found = min(sign * each.objectives[objective] for each in result.solutions)
        assert found >= best - 1e-4 * abs(best), solver


@pytest.mark.parametrize("solver", sorted(SEARCHES))
@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_number_of_objectives_is_met_or_refused_with_what_would_work(problem, solver):
    pair = [cost_of(problem), "starts" if problem in SCHEDULES else "todini"]
    if solver in ONE_OBJECTIVE:
        with pytest.raises(InputError, match=r"takes one objective.*These can: .*pareto_search"):
            study(problem, pair, solver).run()
    elif solver in SEVERAL_OBJECTIVES:
        with pytest.raises(InputError, match=r"needs several objectives.*These can: .*annealing"):
            study(problem, pair[:1], solver).run()
    else:
        assert study(problem, pair, solver).run().knee is not None


@pytest.mark.parametrize("problem", OTHER_PROBLEMS)
def test_a_general_solver_runs_the_other_problems(problem):
    for solver in ("annealing", "ga", "pso"):
        result = study(problem, [cost_of(problem)], solver).run()
        assert (result.solver, result.feasible) == (solver, True)
