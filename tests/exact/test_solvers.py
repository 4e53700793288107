"""The exact solvers as a user meets them."""

from itertools import islice

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from exact import catalogue, cost, random_study, solved, study
from networks import inp, random_inp
from wdnopt_core import Budget, InputError, Search, Study, constraint, run
from wdnopt_exact import BranchAndBound, Gdp, gdp_model
from wdnopt_exact.branch_and_bound.branches import Branches, suits
from wdnopt_exact.linear.mixed_integer import MixedInteger
from wdnopt_exact.linear.relaxation import Relaxation
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import whole_box

BOTH = pytest.mark.parametrize("solver", ["branch_and_bound", "gdp"])
LEAST_FOR_HANOI = 6_081_150.90


def _triangle(**sections):
    """The pipe `bc` is drawn towards the node that is nearer to the source."""
    base = {
        "junctions": ["b 0 5", "c 0 30"],
        "reservoirs": ["a 50"],
        "pipes": ["ab a b 100 200 130", "ac a c 1000 200 130", "bc c b 200 200 130"],
    }
    return inp(**(base | sections))


def test_two_loop_is_proven_at_its_published_cost(specs):
    result = run(specs / "two_loop.yaml", solver="branch_and_bound", workers=1)
    assert (result.status, cost(result)) == ("optimal", 419_000)
    assert 419_000 * (1 - 1e-4) <= result.bound <= 419_000


def test_new_york_is_proven_with_its_parallel_tunnels(specs):
    result = run(specs / "new_york.yaml", solver="branch_and_bound", budget={}, workers=1)
    assert result.status == "optimal"
    assert cost(result) == pytest.approx(38_643_523, abs=10)


def test_a_spent_budget_gives_the_design_and_bound_so_far_and_repeats(specs):
    first, second = (
        run(specs / "hanoi.yaml", solver="branch_and_bound", budget={"evaluations": 300}, workers=1)
        for _ in range(2)
    )
    assert first.status == "feasible"
    assert 0.8 * LEAST_FOR_HANOI < first.bound < LEAST_FOR_HANOI <= cost(first) + 0.01
    assert (first.bound, first.best.decisions) == (second.bound, second.best.decisions)


def test_a_wider_gap_stops_sooner_and_claims_no_proof(specs):
    result = solved(specs / "two_loop.yaml", "branch_and_bound", gap=0.3)
    assert result.status == "feasible"
    assert 1e-4 < result.gap <= 0.3


def test_a_bound_is_given_beside_a_search():
    spec = random_study(5)
    result = run(spec, solver="annealing", budget={"evaluations": 200}, bound=True)
    assert (result.solver, result.status) == ("annealing", "optimal")
    assert cost(result) == cost(solved(spec, "exhaustive"))
    assert any("branch_and_bound" in note for note in result.notes)


@BOTH
def test_impossible_limits_are_proven_so(solver):
    assert solved(study(_triangle(), pressure=49.99), solver).status == "infeasible"


def test_the_dynamic_programme_alone_closes_a_branched_network():
    sizes = catalogue([(80, 11), (150, 27), (250, 62), (400, 130), (600, 260), (900, 500)])
    text = random_inp(4, junctions=150, loops=0)
    with study(text, pressure=25, problem={"catalogue": sizes}).assemble() as assembly:
        works = Pipework(assembly.context)
        root = Relaxation(works).solve(whole_box(works), works.beyond_any_cost)
        reports = (news for news in Branches(root).solve() if news.design is not None)
        third_pass = next(islice(reports, 4, None))
        scores = assembly.score(third_pass.design[None])
    assert scores.feasible[0]
    assert root.bound < third_pass.bound <= scores.objectives[0, 0] <= third_pass.bound * 1.0005


def test_auto_proves_a_large_branched_network():
    text = random_inp(3, junctions=60, loops=0)
    sizes = catalogue([(80, 11), (150, 27), (250, 62), (400, 130), (600, 260)])
    spec = study(text, pressure=25, problem={"catalogue": sizes})
    result = spec.run()
    assert (result.solver, result.status) == ("branch_and_bound", "optimal")
    # HiGHS, on the same program, is a second opinion on the dynamic programme.
    with spec.assemble() as assembly:
        works = Pipework(assembly.context)
        *_, last = MixedInteger(whole_box(works), Search(assembly, Budget(), 1), 1e-6).solve()
    assert suits(works)
    assert result.bound <= last.bound * (1 + 1e-6)
    assert cost(result) == pytest.approx(last.bound, rel=1e-4)


@pytest.mark.parametrize(
    ("solver", "spec"),
    [(Gdp(), "two_loop"), (BranchAndBound(), "two_loop"), (BranchAndBound(), None)],
)
def test_an_interrupt_leaves_a_sound_bound(specs, solver, spec):
    """With no spec, it is a branched network under two cases, which HiGHS is solving."""
    cases = [{}, {"demand_factor": 0.5}]
    given = Study.load(specs / "two_loop.yaml") if spec else random_study(1, loops=0, loading=cases)
    least = 419_000 if spec else cost(solved(given, "exhaustive"))
    with given.assemble() as assembly:
        search = Search(assembly, Budget(), seed=1)
        steps = solver.solve(search)
        for _ in zip(range(45 if solver.name == "gdp" else 3), steps, strict=False):
            pass
        steps.close()
    assert 0 < search.proof.bound <= least


def test_fixed_directions_bound_only_themselves():
    spec = study(_triangle(), pressure=30)
    free, fixed = solved(spec, "gdp"), solved(spec, "gdp", flow_directions="as_drawn")
    assert free.status == "optimal"
    assert cost(free) < fixed.bound <= cost(fixed)
    assert fixed.status == "feasible"
    assert any("holds only for flows in the directions" in note for note in fixed.notes)


def test_gdp_proves_the_design_that_it_starts_from():
    spec = random_study(5)
    best = solved(spec, "exhaustive").best.decisions
    result = run(spec, solver="gdp", start=best)
    assert (result.status, result.best.decisions) == ("optimal", best)


@pytest.mark.parametrize("is_global", [True, False])
def test_gdp_hands_its_model_to_another_solver(is_global):
    spec = random_study(5)
    result = solved(
        spec,
        "gdp",
        solver="scip_direct",
        is_global=is_global,
        solver_options={"limits/gap": "1e-6"},
    )
    assert cost(result) == cost(solved(spec, "exhaustive"))
    assert result.status == ("optimal" if is_global else "feasible")


def test_the_model_is_the_users_to_solve():
    spec = study(_triangle())
    model = gdp_model(spec)
    assert isinstance(model.choice, Disjunction)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    pyo.SolverFactory("scip_direct").solve(model)
    assert pyo.value(model.cost) == pytest.approx(cost(solved(spec, "exhaustive")))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"solver": "nonesuch"}, "no solver 'nonesuch'"), ({"solver_options": {"a/b": 1}}, "'a/b'")],
)
def test_gdp_names_a_solver_or_setting_that_does_not_exist(options, words):
    with pytest.raises(InputError, match=words):
        solved(random_study(5), "gdp", **options)


@constraint
def shallow(batch):
    return batch.pressure.max(axis=(1, 2)) * 0


UNFIT = {
    r"pumps \(P\)": {"text": _triangle(pumps=["P a b POWER 1"])},
    r"valves \(V\)": {"text": _triangle(valves=["V b c 100 TCV 1"])},
    r"emitters \(c\)": {"text": _triangle(emitters=["c 0.1"])},
    "an extended period": {"text": _triangle(times=["Duration 2:00"])},
    r"by a pressure \(bc\)": {"text": _triangle(controls=["LINK bc CLOSED IF NODE c ABOVE 45"])},
    r"no algebraic form \(shallow\)": {"text": _triangle(), "constraints": [shallow]},
    r"cost of building \(todini\)": {"text": _triangle(), "objectives": ["todini"]},
}


@BOTH
@pytest.mark.parametrize("words", UNFIT)
def test_what_the_model_cannot_hold_is_refused_by_name(solver, words):
    with pytest.raises(InputError, match=words):
        solved(study(**UNFIT[words]), solver)


def test_gdp_points_darcy_weisbach_to_branch_and_bound():
    with pytest.raises(InputError, match=r"Darcy-Weisbach.*These can:.*branch_and_bound"):
        solved(random_study(1, formula="D-W"), "gdp")
