"""A start that leaves some integers open must not change what is proven."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from wdnopt_core import LinearModel
from wdnopt_exact.backends.highs import quiet_highs, run_reporting
from wdnopt_exact.milp.matrix import Matrix

ITEMS, HELD = 16, 2


@pytest.mark.parametrize("seed", range(3))
def test_no_bound_exceeds_the_optimum(seed):
    """Cover three needs. The start takes two very dear items, and says nothing of the rest."""
    rng = np.random.default_rng(seed)
    gives, cost = rng.integers(5, 60, (3, ITEMS)), rng.integers(20, 90, ITEMS)
    cost[:HELD] = 1000
    needs = gives.sum(axis=1) // 2
    designs = np.array(list(itertools.product((0, 1), repeat=ITEMS)))
    optimum = (designs @ cost)[(designs @ gives.T >= needs).all(axis=1)].min()

    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(ITEMS), within=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(int(cost[i]) * x[i] for i in x))
    model.needs = pyo.Constraint(
        range(3), rule=lambda _, row: sum(int(gives[row, i]) * x[i] for i in x) >= int(needs[row])
    )

    def hold(choice):
        x.set_values(dict(enumerate(choice.tolist())))

    matrix = Matrix(LinearModel(model, lambda: np.zeros(HELD, np.int16), {}, hold))
    matrix.load(highs := quiet_highs())
    matrix.start_from(highs, np.ones(HELD, np.int16), 60)
    bounds = []
    run_reporting(highs, matrix.choice, lambda news: bounds.append(news.bound) or True)
    assert max(bounds) == pytest.approx(optimum)
