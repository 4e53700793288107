"""Bounded nonlinear least squares, and what a linearised fit can and cannot tell."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from wdnopt_core import Floats, LeastSquaresProblem

__all__ = ["GaussianPosterior", "levenberg_marquardt"]

_FIRST_DAMPING, _MOST_REJECTIONS = 0.3, 5
_STEPS_ACROSS = 12
"""A variable's range is taken to be so many usual steps wide, to damp them all alike."""
_LEAST_SIGNAL = 1e-3


def levenberg_marquardt(
    problem: LeastSquaresProblem,
    stopping: Callable[[], bool],
    iterations: int = 30,
    tolerance: float = 5e-3,
) -> tuple[Floats, float]:
    """The best values found, and their sum of squares.

    SciPy's methods take an SVD at each step, which is slow with a thousand variables. This takes a
    Cholesky factor of the smaller side of the Jacobian, and holds variables that press on a bound.

    Args:
        problem: What to minimise, and where to start.
        stopping: Asked before each evaluation but the first.
        iterations: The most Jacobians to take.
        tolerance: It ends once a step gains less than this share.
    """
    low, high, x = problem.reals.low, problem.reals.high, problem.start
    stiffness = np.broadcast_to(np.square(problem.pull), x.shape)
    metric, damping = (_STEPS_ACROSS / (high - low)) ** 2, _FIRST_DAMPING
    residuals = problem.residuals(x)
    total = float(residuals @ residuals + stiffness @ x**2)
    for _ in range(iterations if np.isfinite(total) else 0):
        if stopping():
            break
        jacobian = problem.jacobian(x)
        gradient = residuals @ jacobian + stiffness * x
        is_free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
        for _ in range(_MOST_REJECTIONS):
            trial, diagonal = x.copy(), (stiffness + damping * metric)[is_free]
            trial[is_free] -= _solved(jacobian[:, is_free], diagonal, gradient[is_free])
            trial = trial.clip(low, high)
            found = problem.residuals(trial)
            if (new := float(found @ found + stiffness @ trial**2)) < total or stopping():
                break
            damping = 8 * damping + 1
        if not new < total:
            break
        gain, x, residuals, total, damping = 1 - new / total, trial, found, new, damping / 4
        if gain < tolerance:
            break
    return x, total


def _solved(jacobian: Floats, diagonal: Floats, known: Floats) -> Floats:
    """(JᵀJ + diagonal)⁻¹ known, by Woodbury's identity where there are fewer rows than columns."""
    scale = diagonal**-0.5
    scaled, known = jacobian * scale, known * scale
    is_wide = len(scaled) < scaled.shape[1]
    gram = scaled @ scaled.T if is_wide else scaled.T @ scaled
    gram[np.diag_indices_from(gram)] += 1 + 1e-13 * gram.diagonal().max(initial=0)
    factor = cho_factor(gram, check_finite=False)
    if is_wide:
        return np.asarray(scale * (known - cho_solve(factor, scaled @ known) @ scaled))
    return np.asarray(scale * cho_solve(factor, known))


class GaussianPosterior:
    """For readings y = J z + e, where each z and each e is an independent standard normal.

    The covariance of y is then C = I + J Jᵀ, and C⁻¹ = I − `basis` `basis`ᵀ.

    Examples:
        One reading of one variable, with equal doubt about both, halves its variance:

        >>> import numpy as np
        >>> GaussianPosterior(np.ones((1, 1))).variance_removed(np.ones((1, 1))).round(6)
        array([0.5])
    """

    def __init__(self, jacobian: Floats) -> None:
        is_wide = len(jacobian) < jacobian.shape[1]
        side = jacobian if is_wide else jacobian.T
        signal, vectors = np.empty(0), np.empty((len(side), 0))
        if side.size:
            signal, vectors = eigh(side @ side.T, driver="evd")
        signal, vectors = signal[signal > _LEAST_SIGNAL], vectors[:, signal > _LEAST_SIGNAL]
        others = side.T @ vectors / np.sqrt(signal)
        left, right = (vectors, others) if is_wide else (others, vectors)
        told = np.sqrt(signal / (1 + signal))
        self.basis: Floats = left * told
        """Shape (readings, directions that the readings tell)."""
        self._directions, self.variable_count = right * told, jacobian.shape[1]

    def misfit(self, y: Floats) -> float:
        """yᵀ C⁻¹ y: the least sum of squares, of errors and variables together, that gives y."""
        return float(y @ y - np.square(y @ self.basis).sum())

    def variance_removed(self, combinations: Floats) -> Floats:
        """For each row a, by how much the readings lower the variance of a · z."""
        return np.asarray(np.square(combinations @ self._directions).sum(axis=1))
