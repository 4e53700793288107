import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from wdnopt_core import LeastSquaresProblem, Reals
from wdnopt_numerics.least_squares import GaussianPosterior, levenberg_marquardt

shapes = given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 12))


@settings(max_examples=25, deadline=None, derandomize=True)
@shapes
def test_a_bounded_problem_has_the_optimum_that_scipy_finds(seed, rows, columns):
    rng = np.random.default_rng(seed)
    a, b, ones = rng.normal(size=(rows, columns)), 3 * rng.normal(size=rows), np.ones(columns)
    problem = LeastSquaresProblem(
        Reals(-ones, ones), 0 * ones, lambda x: a @ x - b, lambda x: a, None, pull=0.5
    )
    best = lsq_linear(np.vstack([a, 0.5 * np.eye(columns)]), np.append(b, 0 * ones), (-1, 1))
    _, total = levenberg_marquardt(problem, lambda: False, iterations=200, tolerance=1e-9)
    assert total == pytest.approx(2 * best.cost, rel=1e-3)


@settings(max_examples=25, deadline=None, derandomize=True)
@shapes
def test_the_posterior_agrees_with_the_plain_formulas(seed, rows, columns):
    rng = np.random.default_rng(seed)
    jacobian, y = 3 * rng.normal(size=(rows, columns)), rng.normal(size=rows)
    posterior = GaussianPosterior(jacobian)
    covariance = np.eye(rows) + jacobian @ jacobian.T
    assert posterior.misfit(y) == pytest.approx(y @ np.linalg.solve(covariance, y), abs=0.01)
    left = np.linalg.inv(np.eye(columns) + jacobian.T @ jacobian).diagonal()
    assert posterior.variance_removed(np.eye(columns)) == pytest.approx(1 - left, abs=0.01)
