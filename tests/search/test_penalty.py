"""The price of a violation in `system_search`, for chains whose course is given."""

from types import SimpleNamespace

import numpy as np
import pytest

from wdnopt_core import Scores
from wdnopt_numerics.annealing import Chains
from wdnopt_search.system.penalty import FIRST_PENALTY, Penalty

STEPS = 200


def penalties(violations, *, has_held=False):
    search = SimpleNamespace(archive=SimpleNamespace(feasible=has_held))
    penalty = Penalty(search, np.empty(0), was_relaxed=False)
    scores = Scores(np.ones((1, 1)), np.zeros(1))
    chain, found = Chains.at(np.zeros((1, 1), np.int16), scores, [1.0], FIRST_PENALTY), []
    for step, violation in enumerate(violations, 1):
        chain.violation[0] = violation
        penalty.adapt(chain, step / STEPS, 1 / STEPS, STEPS, saw_feasible=has_held)
        found.append(float(chain.penalty))
    return np.array(found)


@pytest.mark.parametrize("violation", [0.02, 3.0])
def test_it_is_relaxed_for_a_stalled_chain_and_is_high_by_the_end(violation):
    found = penalties([violation] * STEPS)
    falls = np.flatnonzero(np.diff(found) < 0)
    assert len(falls)
    assert (found[falls + 1] < FIRST_PENALTY).all()
    assert falls.max() < 0.6 * STEPS
    assert found[int(0.8 * STEPS) :].min() > 1


def test_it_only_rises_while_the_violation_falls():
    assert (np.diff(penalties(1e4 * 0.9 ** np.arange(STEPS // 2))) >= 0).all()


def test_it_falls_while_the_chain_holds_until_the_search_closes():
    found = penalties([0.0] * STEPS, has_held=True)
    assert found[STEPS // 2] < FIRST_PENALTY / 10
    assert found[int(0.9 * STEPS) :].min() > 10 * FIRST_PENALTY
