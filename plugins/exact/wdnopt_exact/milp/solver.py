"""The solver `milp`: HiGHS on whatever linear model a problem offers."""

from collections.abc import Iterator

from wdnopt_core import Context, Fraction, OffersLinearModel, OffersStarts, Search, Solver


class Milp(Solver):
    """HiGHS on the problem's own mixed-integer linear model, with a proven bound.

    A budget of evaluations also limits the nodes of its tree. With no budget, it ends once
    doubling the tree has closed little of the gap.
    """

    name = "milp"
    gives_bounds = True

    gap: Fraction = 1e-4
    """It ends when the best design is proven to be within this share of the optimum."""

    def refusal(self, context: Context) -> str | None:
        if not isinstance(context.plan, OffersLinearModel):
            return "the problem offers no linear model"
        return context.plan.linear_model_refusal(context)

    def preference(self, context: Context) -> int:
        # Above enumeration too, which cannot say what would fix an infeasible study.
        return 200

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_exact.milp.run import MilpRun

        plan = search.plan
        assert isinstance(plan, OffersLinearModel)
        if isinstance(plan, OffersStarts):
            search.evaluate(plan.starts(search))
        yield None
        yield from MilpRun(plan.linear_model(search.context), search, self.gap).steps()
