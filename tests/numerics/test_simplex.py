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
