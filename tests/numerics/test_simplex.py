import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from wdnopt_numerics.simplex import minimise


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 8), st.integers(1, 60))
def test_each_program_has_the_optimum_that_scipy_finds(seed, size, constraints):
    rng = np.random.default_rng(seed)
    cost, rows = rng.normal(size=(4, size)), rng.normal(size=(4, size, constraints))
    least = -rng.random((4, constraints)).round(1)
    low, high = -3 * rng.random((4, size)), rng.random((4, size))
    for n, x in enumerate(minimise(cost, rows, least, low, high)):
        best = linprog(cost[n], -rows[n].T, -least[n], bounds=np.c_[low[n], high[n]])
        assert cost[n] @ x == pytest.approx(best.fun, abs=1e-5)
        assert (x @ rows[n] >= least[n] - 1e-6).all()


def test_rows_that_are_all_but_parallel_do_not_stop_the_other_programs():
    """The valves around one zone give such rows: their effects differ by rounding alone."""
    rng, shape = np.random.default_rng(0), (2000, 9, 12)
    count, size, constraints = shape
    rows = rng.choice([-1.0, 1.0], (count, size, 1)) * (1 + 1e-6 * rng.integers(0, 2, shape))
    rows *= rng.choice([-1, 1], (count, 1, constraints))
    rows *= 10 ** rng.uniform(-6, 3, (count, 1, constraints))
    rows += rng.choice([-1, 0, 1], shape, p=[0.05, 0.9, 0.05])
    cost = rng.choice([-1.0, 0.0, 1.0], (count, size))
    low, high = rng.choice([-40.0, 0.0], (count, size)), rng.choice([0.0, 40.0], (count, size))
    found = minimise(cost, rows, np.zeros((count, constraints)), low, high)
    assert ((low <= found) & (found <= high)).all()
    assert ((found[:, None] @ rows).min(axis=2) > -1e-3).mean() > 0.99
    # Zero is feasible in each program, so no optimum costs more.
    assert ((cost * found).sum(axis=1) < 1e-3).mean() > 0.99
