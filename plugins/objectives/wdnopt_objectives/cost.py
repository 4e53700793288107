"""What a design costs."""

from wdnopt_core import Context, Objective, Score


class Cost(Objective):
    """What the design costs to build, in the currency of its price tables."""

    name = "cost"
    dimension = "money"

    @property
    def is_build_cost(self) -> bool:
        return True

    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, context: Context) -> Score:
        return lambda batch: batch.cost
