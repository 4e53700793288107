import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import random_inp
from studies import sizing
from wdnopt_core import Budget, Search, Space, Study
from wdnopt_numerics.loops import Loop
from wdnopt_search.cooling import Cooling, Schedule
from wdnopt_search.memory import Memory
from wdnopt_search.moves import Neighbourhood
from wdnopt_search.pareto_moves import Moves
from wdnopt_search.steps import Stepper


@given(st.lists(st.tuples(st.integers(1, 9), st.booleans()), min_size=1, max_size=6))
def test_a_step_stays_in_the_space_and_changes_one_or_two_variables(variables):
    space, rng = Space(*map(np.array, zip(*variables, strict=True))), np.random.default_rng(0)
    origins, parent = space.sample(rng, 7), rng.integers(7, size=200)
    steps = Stepper(space, np.arange(len(space))[None])(origins, parent, rng)
    after = steps.designs(np.arange(200))
    assert ((after >= 0) & (after < space.sizes)).all()
    assert set((after != origins[parent]).sum(axis=1)) <= ({1, 2} if space.count > 1 else {0})
    assert (steps.designs(np.arange(200)[::-3]) == after[::-3]).all()


def test_every_neighbour_can_be_reached():
    space, rng = Space(np.array([3, 3, 3]), np.ones(3, bool)), np.random.default_rng(0)
    steps = Stepper(space, np.arange(3)[None])(
        np.ones((1, 3), np.int16), np.zeros(20_000, int), rng
    )
    # Three variables with two other options, and three pairs of variables with four.
    assert len(np.unique(steps.designs(np.arange(20_000)), axis=0)) == 3 * 2 + 3 * 4


@pytest.mark.parametrize("name", ["hanoi", "new_york", "fire_flow"])
def test_a_move_priced_by_its_changes_costs_what_its_whole_design_does(specs, name):
    with Study.load(specs / f"{name}.yaml", objectives=["cost"]).assemble() as assembly:
        search = Search(assembly, Budget(), seed=1)
        origins = search.space.sample(search.rng, 5)
        proposals = Neighbourhood(search).propose(origins, search.plan.decode(origins).cost, 40)
        whole = search.plan.decode(proposals.designs(np.arange(200))).cost
    assert proposals.violation is None
    assert proposals.objective == pytest.approx(whole)


def test_a_move_for_a_front_gives_a_new_design_of_the_space(specs):
    with Study.load(specs / "hanoi.yaml").assemble() as assembly:
        search = Search(assembly, Budget(), seed=1)
        pool, rows = search.space.sample(search.rng, 6), np.arange(3000) % 6
        moved = search.space.checked(Moves(search)(pool, rows, crossed=0.3, reach=3))
    assert not (moved[:, None] == pool).all(axis=2).any()
    assert (moved != pool[rows]).sum(axis=1).max() > 10


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "network_resilience"]])
def test_a_search_with_no_compiler_finds_the_same(specs, monkeypatch, objectives):
    def found():
        keys = {"objectives": objectives, "budget": {"evaluations": 20_000}, "front_size": 5}
        result = Study.load(specs / "hanoi.yaml", **keys).run()
        return [(each.decisions, each.objectives) for each in result.solutions]

    compiled = found()
    monkeypatch.setattr(Loop, "_compiled", property(lambda loop: None))
    assert found() == compiled


def test_remembered_designs_leave_room_in_a_batch_for_new_ones():
    def merit(objectives, violation):
        return objectives[:, 0] + violation

    with Study.load(sizing(random_inp(1, 20, 2))).assemble() as assembly:
        search = Search(assembly, Budget(), seed=1)
        memory, designs = Memory(search, {}), search.space.sample(search.rng, 8)
        memory.score(designs[:2], 4, merit, np.full(2, np.inf))
        rows = [0, 2, 2, 1, 3, 4, 0, 5, 6]
        cost = memory.score(designs[rows], 3, merit, np.full(len(rows), np.inf)).objectives[:, 0]
        assert search.evaluations == 2 + 3
        assert cost == pytest.approx(search.plan.decode(designs[rows[:7]]).cost)


@pytest.mark.parametrize("seed", range(3))
def test_on_a_very_short_course_a_chain_takes_the_best_of_its_moves(specs, seed):
    with Study.load(specs / "hanoi.yaml", constraints=[]).assemble() as assembly:
        search = Search(assembly, Budget(evaluations=200), seed=seed)
        largest = (search.space.sizes - 1)[None]
        start = Schedule(1, 0.02, 1, 199), largest, search.evaluate(largest)
        cooling = Cooling.begun(Neighbourhood(search), *start)
        cooling.step()
        assert search.evaluations > 10
        assert cooling.state()["objectives"][0, 0] == search.archive.scores.objectives[0, 0]
