import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fronts import Numbers, every_design, front_of, sizing, two_loop, unsimulated, wang
from networks import random_inp, replay
from wdnopt_core import Search, Study, constraint, objective, run


def points(result):
    signs = [1 if goal.sense == "min" else -1 for goal in result.goals]
    return np.array([list(each.objectives.values()) for each in result.solutions]) * signs


def random_tables(seed, sizes, count):
    """Objectives that add a random whole number for each variable's option."""
    tables = np.random.default_rng(seed).integers(100, size=(count, len(sizes), max(sizes)))
    return [lambda x, t=table: t[np.arange(len(sizes)), x].sum(axis=1) for table in tables]


def of_choices(kind, function):
    return unsimulated(kind(lambda batch: function(batch.choices)))


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(2, 4), st.booleans())
def test_it_finds_the_enumerated_front(seed, count, ordered):
    sizes = (3, 4, 1, 2, 5, 3, 4)
    *aims, load = random_tables(seed, sizes, count + 1)
    designs = every_design(sizes)
    most = np.median(load(designs))
    expected = front_of(np.column_stack([aim(designs[load(designs) <= most]) for aim in aims]))
    spec = {
        "problem": Numbers(sizes=sizes, ordered=ordered),
        "objectives": [of_choices(objective, aim) for aim in aims],
        "constraints": [of_choices(constraint, lambda x: load(x) - most)],
    }
    result = run(spec, solver="pareto_search", budget={"evaluations": 15_000})
    assert np.array_equal(np.unique(points(result), axis=0), expected)


def test_it_fills_a_concave_front_that_no_weighted_sum_finds():
    spec = {
        "problem": Numbers(sizes=(6,) * 12),
        "objectives": ["cost", of_choices(objective, lambda x: -(x.sum(axis=1) ** 2.0))],
    }
    result = run(spec, budget={"evaluations": 5000})
    assert result.solver == "pareto_search"
    assert points(result)[:, 0].tolist() == list(range(61))


def test_it_climbs_out_of_an_infeasible_start():
    wanted = np.arange(30) % 5
    spec = {
        "problem": Numbers(sizes=(5,) * 30),
        "objectives": ["cost", of_choices(objective, lambda x: -x[:, 0])],
        "constraints": [of_choices(constraint, lambda x: np.abs(x - wanted)[:, 1:].sum(axis=1))],
    }
    result = run(spec, budget={"evaluations": 30_000})
    assert points(result).tolist() == [[60 + first, -first] for first in range(5)]


def test_three_objectives_on_a_network_match_enumeration():
    leakage = {"type": "leakage", "loss_share": "30%"}
    spec = sizing(random_inp(5, junctions=5, loops=1), "cost", "network_resilience", leakage)
    searched = run(spec, solver="pareto_search", budget={"evaluations": 10_000})
    assert len(searched.solutions) > 20
    assert points(searched) == pytest.approx(points(run(spec, solver="exhaustive")))


@pytest.mark.parametrize(
    ("least", "cost", "index", "cheapest"),
    [(30, 420_000, 0.2568, 419_000), (10, 312_000, 1.1539, 312_000)],
)
def test_padovanis_designs_are_matched_or_dominated(least, cost, index, cheapest):
    result = two_loop(
        objectives=["cost", "modified_resilience"],
        constraints=[{"type": "min_pressure", "value": f"{least} m"}],
        budget={"evaluations": 500_000 if least == 30 else 100_000},
    ).run()
    front = points(result)
    assert ((front[:, 0] <= cost + 0.01) & (-front[:, 1] >= index - 1e-4)).any()
    assert front[0, 0] <= cheapest + 0.01
    pressure = replay(result.network_bytes(0)).pressure
    assert min(pressure[node][0] for node in "234567") >= least


def test_it_finds_the_published_front_of_two_reservoirs(data):
    """Three loading cases, cleaning and duplicates: the whole definition must be right."""
    benchmark = wang()
    result = run(benchmark.spec("TRN", data), budget={"evaluations": 150_000}, workers=1)
    close = np.isclose(points(result)[:, None], benchmark.reference_front("TRN", data), rtol=1e-3)
    assert close.all(axis=2).any(axis=0).all()


def test_an_earlier_front_is_kept_and_built_on():
    study = two_loop(objectives=["cost", "todini"], budget={"evaluations": 2000})
    earlier = study.run()
    later = Study.load(study, start=earlier, seed=2).run()
    covered = (points(later)[:, None] <= points(earlier) + 1e-6).all(axis=2).any(axis=0)
    assert covered.all()
    assert not np.array_equal(points(later), points(earlier))


def test_it_resumes_exactly_from_any_round():
    study = two_loop(objectives=["cost", "network_resilience"], budget={"evaluations": 16_000})

    def front(assembly, stop_after):
        search = Search(assembly, study.budget, seed=1)
        steps, rounds = assembly.solver.solve(search), 0
        while not search.stopping:
            state, rounds = next(steps), rounds + 1
            assert len(search.archive)
            if rounds == stop_after:
                search.saved = {name: values.copy() for name, values in state.items()}
                steps = assembly.solver.solve(search)
        return search.archive.choices.tolist(), search.rng.random(), rounds

    with study.assemble() as assembly:
        whole = front(assembly, None)
        for stop_after in (1, 2, whole[-1] // 2, whole[-1] - 1):
            assert front(assembly, stop_after) == whole
