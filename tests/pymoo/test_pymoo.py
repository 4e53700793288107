import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fronts import Numbers, every_design, front_of, unsimulated
from wdnopt_core import InputError, Space, constraint, objective, run
from wdnopt_pymoo.operators import ChoiceMutation

SIZES, WORTH = (2, 2, 3, 5, 1, 4, 2, 6), np.array([3, 9, 4, 7, 5, 2, 8, 6])
ENOUGH = unsimulated(constraint(lambda batch: 61 - batch.choices @ WORTH))
RICH = unsimulated(objective(lambda batch: batch.choices @ WORTH, name="worth", sense="max"))


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.booleans())
def test_a_picked_variable_always_changes_to_another_option(sizes, ordered):
    space, rng = Space(np.array(sizes), np.full(len(sizes), ordered)), np.random.default_rng(0)
    designs = space.sample(rng, 50)
    mutated = ChoiceMutation(space, 1.0)._do(None, designs, random_state=rng)
    assert ((mutated != designs) == (space.sizes > 1)).all()
    assert ((mutated >= 0) & (mutated < space.sizes)).all()


@pytest.mark.parametrize(
    "solver",
    [
        *({"type": "ga", "crossover": c} for c in ("uniform", "one_point", "two_point", "sbx")),
        *({"type": "de", "base": base} for base in ("rand", "best", "target-to-best")),
        {"type": "nsga2"},
    ],
    ids=str,
)
def test_it_solves_a_small_knapsack(solver):
    designs = every_design(SIZES)
    spec = {"problem": Numbers(sizes=SIZES), "constraints": [ENOUGH]}
    result = run(spec, solver=solver | {"population": 30, "generations": 30})
    assert result.best.objectives["cost"] == designs[designs @ WORTH >= 61].sum(axis=1).min()


@pytest.mark.parametrize("solver", ["nsga2", "nsga3"])
def test_it_finds_the_enumerated_front(solver):
    designs = every_design(SIZES)
    expected = front_of(np.column_stack([designs.sum(axis=1), -(designs @ WORTH)]))
    spec = {"problem": Numbers(sizes=SIZES), "objectives": ["cost", RICH]}
    result = run(spec, solver={"type": solver, "population": 40, "generations": 40})
    found = [[each.objectives["cost"], -each.objectives["worth"]] for each in result.solutions]
    assert found == expected.tolist()


def test_population_and_generations_set_the_evaluations():
    solver = {"type": "nsga2", "population": 24, "generations": 5}
    spec = {"problem": Numbers(sizes=(9,) * 8), "objectives": ["cost", RICH]}
    assert run(spec, solver=solver).evaluations == 120


def test_with_no_crossover_and_no_mutation_nothing_is_left_to_try():
    solver = {"type": "ga", "population": 10, "crossover_rate": 0, "mutation_rate": 0}
    assert run({"problem": Numbers(sizes=(9,) * 8), "solver": solver}).evaluations == 10


@pytest.mark.parametrize("solver", ["ga", "de", "nsga2"])
@pytest.mark.parametrize("sizes", [(1,), (3,), (2, 2)])
def test_a_space_smaller_than_the_population(solver, sizes):
    result = run({"problem": Numbers(sizes=sizes), "solver": solver}, budget={"evaluations": 300})
    assert result.best.objectives["cost"] == 0


@pytest.mark.parametrize("solver", ["ga", "de", "nsga2"])
def test_it_breeds_from_a_start(solver):
    spec = {"problem": Numbers(sizes=(4,) * 40), "start": {"x": [0] * 30 + [1] * 10}}
    options = {"base": "best"} if solver == "de" else {}
    result = run(spec, solver={"type": solver, "population": 20, "generations": 30, **options})
    assert result.best.objectives["cost"] < 10


def test_nsga3_repeats_among_tied_violations_and_leaves_warnings_on(capsys):
    spec = {
        "problem": Numbers(sizes=(9,) * 8),
        "objectives": ["cost", RICH],
        "constraints": [unsimulated(constraint(lambda batch: 1.0 * (batch.cost > 24)))],
        "solver": {"type": "nsga3", "population": 30, "generations": 6},
    }
    first = run(spec)
    filters = list(warnings.filters)
    assert run(spec).solutions == first.solutions
    assert warnings.filters == filters
    assert not any(action == "ignore" and kind is Warning for action, _, kind, *_ in filters)
    assert capsys.readouterr().out == ""


def test_nsga3_refuses_one_objective():
    with pytest.raises(InputError, match="needs several objectives"):
        run({"problem": Numbers(sizes=SIZES), "solver": "nsga3"})
