"""Corrêa's method, against networkx and enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from districts import DEVICES, Written, by_correa, solved, spec, town, town_pipes
from networks import network, random_inp, replay
from wdnopt_core import InputError, Study, evaluate, run

INLETS = [f"in{column}" for column in range(6)]


@pytest.fixture(scope="module")
def optimum():
    """The least cost of the 63 designs that EPANET finds at 10 m or more, and 5 km or less."""
    pipes, costs = town_pipes(), []
    for inlets in (c for n in range(1, 7) for c in itertools.combinations(INLETS, n)):
        inlet_of, closed, cost = by_correa(pipes, inlets)
        length = Counter()
        for _, start, end, metres, _ in pipes:
            sides = [inlet_of[node] for node in (start, end) if inlet_of[node]]
            length.update({s: metres * sides.count(s) / len(sides) for s in set(sides)})
        pressure = replay(town(status=[f"{name} Closed" for name in closed])).pressure
        is_fed = all(pressure[node][0] >= 10 for node in inlet_of if node != "r")
        costs.append((cost, is_fed and max(length.values()) <= 5000))
    least = min(cost for cost, is_feasible in costs if is_feasible)
    assert least > min(costs)[0], "the limits must matter"
    return least


@given(st.integers(0, 50), st.sets(st.sampled_from(INLETS), min_size=1))
def test_each_node_joins_the_inlet_on_its_path_of_least_resistance(seed, inlets):
    pipes = town_pipes(seed=seed)
    inlet_of, closed, cost = by_correa(pipes, inlets)
    used = sorted(set(inlet_of.values()) - {None})
    result = evaluate(spec(town(pipes)), design={"inlets": used})
    written = Written(result.network_bytes())
    assert (written.meters, written.closed) == (set(used), closed)
    assert result.best.objectives["cost"] == cost
    assert len({(inlet_of[node], tag) for node, tag in written.district.items()}) == len(used) + 1


@pytest.mark.parametrize("solver", ["exhaustive", "annealing", "bpso", "bpso_khanesar", None])
@pytest.mark.parametrize("first_design", ["improved", "largest_districts"])
def test_solvers_reach_the_optimum(solver, first_design, optimum):
    result, written = solved(spec(first_design=first_design), solver=solver)
    assert result.best.objectives["cost"] == written.cost(town_pipes()) == optimum
    assert written.least_pressure() >= 10
    assert written.most_inlets() == 1


@given(st.integers(0, 10_000), st.sampled_from(["H-W", "D-W", "C-M"]), st.integers(1, 3))
@example(224, "H-W", 3)
def test_any_choice_is_a_sound_design_that_can_be_written_down(seed, formula, sources):
    text = random_inp(seed, junctions=14, loops=9, sources=sources, formula=formula)
    options = {"trunk": ["p0"], "never_close": ["p5", "p15"], "max_inlets": 2, "cascade": True}
    rng, given_network = np.random.default_rng(seed), network(text)
    with Study.load(spec(text, **options)).assemble() as assembly:
        plan = assembly.context.plan
        sparse = plan.space.sample(rng, 3) * (rng.random((3, len(plan.space))) < 0.4)
        for choice in [*sparse, *plan.neighbours(sparse, rng, assembly.context)]:
            written = Written(given_network.format.write(given_network.source, plan.edits(choice)))
            assert not written.closed & {"p0", "p5", "p15"}
            decisions = plan.decisions(choice)
            assert plan.decisions(plan.encode(decisions)) == decisions


def test_a_batch_scores_as_its_designs_do_alone():
    with Study.load(spec(max_inlets=2, cascade=True)).assemble() as assembly:
        choices = assembly.context.plan.space.sample(np.random.default_rng(1), 12)
        together = assembly.score(choices)
        alone = [assembly.score(choice[None]) for choice in choices]
    assert together.objectives[:, 0].tolist() == [each.objectives[0, 0] for each in alone]
    assert together.violation == pytest.approx([each.violation[0] for each in alone])


def test_a_seed_repeats_and_a_result_can_be_evaluated_again():
    study = spec(max_inlets=2)
    first, second = run(study), run(study)
    assert first.best.decisions == second.best.decisions
    assert evaluate(study, design=first).network_bytes() == first.network_bytes()


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"inlet": ["in0"]}, "unknown key 'inlet'. Did you mean 'inlets'"),
        ({"inlets": ["in9"]}, "design.inlets: the network has no link 'in9'"),
        ({"inlets": ["in0"], "valves": ["in0"]}, "'in0' has two devices"),
        ({"inlets": ["in0"], "valves": ["main1"]}, "cannot be valves of this design: main1"),
    ],
)
def test_a_faulty_design_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        evaluate(spec(), design=design)


def test_kl_reaches_one_meter_an_area(data):
    """Its 72 areas have 206 branches, all of 6 in, so no design can cost less."""
    study = spec(longest="25 km") | {"network": data / "dma" / "KL.inp"}
    result, _ = solved(study, budget={"evaluations": 60})
    assert result.best.objectives["cost"] == 72 * 13706 + 134 * 3465 == 1_451_142


def test_modena_needs_more_than_one_inlet(data):
    problem = {"type": "districts", "trunk": {"min_diameter": "250 mm"}, "devices": DEVICES}
    study = spec(longest="25 km") | {"network": data / "wang2015" / "MOD.inp", "problem": problem}
    alone = run(study, budget={"evaluations": 100})
    assert not alone.feasible
    assert any(note.startswith("Pressure fails in district") for note in alone.notes)
    _, written = solved(study, problem=problem | {"max_inlets": 2})
    assert written.least_pressure() >= 10
    assert written.most_inlets() <= 2
