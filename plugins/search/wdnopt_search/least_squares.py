"""The solver `least_squares`."""

from collections.abc import Iterator

from wdnopt_core import Context, LeastSquaresProblem, OffersLeastSquares, Search, Solver


class LeastSquares(Solver):
    """Levenberg-Marquardt with bounds, on the problem's own residuals and their derivatives."""

    name = "least_squares"
    since_api = 4

    def refusal(self, context: Context) -> str | None:
        if not isinstance(context.plan, OffersLeastSquares):
            return "it needs a problem that gives its residuals"
        return None

    def preference(self, context: Context) -> int:
        return 50

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_numerics.least_squares import levenberg_marquardt  # It loads scipy.

        assert isinstance(search.plan, OffersLeastSquares)
        # Some of the budget is kept back, to score the answer.
        fitting = search if search.budget.is_unlimited else search.share(0.9)
        problem = search.plan.least_squares(fitting)
        while True:
            values, _ = levenberg_marquardt(problem, lambda: fitting.stopping)
            revised: LeastSquaresProblem | None = (
                None if fitting.stopping else problem.revised(values)
            )
            if revised is None:
                break
            problem = revised
        search.has_converged = not fitting.stopping
        # Only the last is scored: an earlier one may fit closer, with values that are absurd.
        search.evaluate(problem.choice(values)[None])
        yield
