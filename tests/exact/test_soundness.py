"""Enumeration is the judge: the same optimum, and no bound above it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exact import catalogue, cost, every_design, random_study, solved, study
from networks import random_inp
from wdnopt_core import Budget, Search
from wdnopt_exact import BranchAndBound, Gdp
from wdnopt_exact.linear.relaxation import Relaxation
from wdnopt_exact.model.box import EmptyBoxError
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import whole_box

seeds = st.integers(0, 10_000)
THREE = {"catalogue": catalogue([(80, 11.3), (150, 26.7), (250, 61.9)])}


def _with_check_valves(seed):
    lines = random_inp(seed, 5, 2).splitlines()
    return study("\n".join(line + " CV" * line.startswith(("p5", "p6")) for line in lines), 35)


def _with_an_inflow(seed):
    lines = random_inp(seed, 5, 2).splitlines()
    return study("\n".join("j3 5 -9" if line.startswith("j3") else line for line in lines), 42)


def _with_few_limits(seed):
    limit = {"type": "min_pressure", "value": "40 m", "nodes": ["j2"]}
    spec = random_study(seed)
    return spec.load(spec, constraints=[limit])


def _works(*works):
    return THREE | {"works": list(works)}


KINDS = {
    "one source": random_study,
    "two sources": lambda seed: random_study(seed, sources=2),
    "three sources": lambda seed: random_study(seed, loops=1, sources=3),
    "branched": lambda seed: random_study(seed, loops=0),
    "minor losses": lambda seed: random_study(seed, minor_losses=True),
    "Manning": lambda seed: random_study(seed, formula="C-M"),
    "Darcy-Weisbach": lambda seed: random_study(seed, formula="D-W", sources=2),
    "velocities": lambda seed: random_study(
        seed,
        constraints=[
            {"type": "min_velocity", "value": "0.15 m/s"},
            {"type": "max_velocity", "value": "1.2 m/s"},
        ],
    ),
    "greatest pressure": lambda seed: random_study(
        seed,
        loops=seed % 2,
        constraints=[
            {"type": "max_pressure", "value": "60 m"},
            {"type": "max_unit_head_loss", "value": "15 m/km"},
        ],
    ),
    "loading cases": lambda seed: random_study(
        seed,
        loops=seed % 3,
        loading=[{}, {"demand_factor": 0.5, "fire_flow": {"flow": "15 L/s", "nodes": ["j2"]}}],
    ),
    "outages": lambda seed: random_study(seed, loading=[{"out_of_service": ["p5", "p6"]}]),
    "unbuilt pipes": lambda seed: random_study(
        seed, problem=_works({"pipes": "all", "actions": ["build", "omit"]})
    ),
    "duplicates": lambda seed: random_study(
        seed,
        minor_losses=seed % 2,
        problem=_works({"pipes": "all", "actions": ["leave", "duplicate"]}),
        loading=[{"demand_factor": 4}],
        constraints=[{"type": "max_velocity", "value": "3 m/s"}],
    ),
    "shared decisions": lambda seed: random_study(
        seed,
        loops=seed % 3,
        problem={
            "pipes": ["p0", "p1", "p4"],
            "works": [{"pipes": ["p2", "p5", "p6"], "together": True}],
            "count_fixed_pipes": True,
        },
    ),
    "a pipe with one size": lambda seed: random_study(
        seed,
        problem={"pipes": "all", "works": [{"pipes": ["p4"], "min_diameter": "300 mm"}]},
        loading=[{}, {"demand_factor": 0.5}],
    ),
    "check valves": _with_check_valves,
    "an inflow": _with_an_inflow,
    "few limits": _with_few_limits,
}
FOR_GDP = [kind for kind in KINDS if kind not in ("Darcy-Weisbach", "check valves")]


def _enumerated(assembly):
    """The feasible designs, cheapest first, and their costs."""
    designs = every_design(assembly)
    scores = assembly.score(designs)
    order = scores.order()[: scores.feasible.sum()]
    return designs[order], scores.objectives[order, 0]


def _proves_the_optimum(spec, solver):
    with spec.assemble() as assembly:
        least = min(_enumerated(assembly)[1], default=math.inf)
        search = Search(assembly, Budget(), seed=1)
        # With no good design to lean on, the solver has to find the optimum by itself.
        search.first_designs = lambda count: search.space.sample(search.rng, 1)
        for _ in solver.solve(search):
            assert search.proof.bound <= least * (1 + 1e-9)
    assert search.proof.bound == pytest.approx(least, rel=1e-4)
    found = search.archive.scores.objectives[0, 0] if search.archive.feasible else math.inf
    assert found == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_branch_and_bound_proves_the_optimum_of_every_kind(seed, kind):
    _proves_the_optimum(KINDS[kind](seed), BranchAndBound(gap=0))


@settings(max_examples=12)
@given(seed=seeds, sources=st.integers(1, 3), loops=st.integers(0, 2))
def test_branch_and_bound_proves_the_enumerated_optimum(seed, sources, loops):
    _proves_the_optimum(random_study(seed, sources=sources, loops=loops), BranchAndBound(gap=0))


@pytest.mark.parametrize(("number", "kind"), list(enumerate(FOR_GDP)))
def test_gdp_proves_the_enumerated_optimum(number, kind):
    _proves_the_optimum(KINDS[kind](number), Gdp(reformulation=("hull", "big_m")[number % 2]))


@settings(max_examples=15)
@given(kind=st.sampled_from(list(KINDS)), seed=seeds)
def test_tightening_keeps_every_design_under_the_cutoff(kind, seed):
    with KINDS[kind](seed).assemble() as assembly:
        designs, costs = (part[:20] for part in _enumerated(assembly))
        if not len(designs):
            return
        state, works = assembly.simulate(designs).hydraulics, Pipework(assembly.context)
        heads = state.head.reshape(len(designs), -1) - works.datum
    relaxation, cutoff = Relaxation(works), costs[-1] + 1
    *_, relaxed = relaxation.squeeze(relaxation.solve(whole_box(works), cutoff), cutoff)
    assert relaxed.bound <= costs[0] * (1 + 1e-9)
    assert relaxed.box.options()[np.arange(designs.shape[1]), designs].all()
    low, high = relaxed.box.heads
    assert ((low - 1e-4 <= heads) & (heads <= high + 1e-4)).all()


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("solver", ["branch_and_bound", "gdp"])
def test_the_result_is_that_of_exhaustive(solver, sources):
    spec = random_study(5, sources=sources)
    expected, result = solved(spec, "exhaustive"), solved(spec, solver)
    assert result.status == expected.status == "optimal"
    assert result.best.decisions == expected.best.decisions
    assert result.bound <= cost(expected)


def test_a_box_with_no_design_under_the_cutoff_is_empty():
    with random_study(5).assemble() as assembly:
        works = Pipework(assembly.context)
    with pytest.raises(EmptyBoxError):
        Relaxation(works).solve(whole_box(works), works.cheapest - 1)


def test_a_search_short_of_memory_goes_depth_first_to_the_same_proof(monkeypatch):
    monkeypatch.setattr("wdnopt_exact.branch_and_bound.tree._MOST_PIECES_KEPT", -1)
    _proves_the_optimum(random_study(5, sources=2), BranchAndBound(gap=0))
