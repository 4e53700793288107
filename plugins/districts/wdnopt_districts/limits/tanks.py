"""What closures owe the tanks."""

from wdnopt_core import Batch, Check, Constraint, Context, Network, TanksRefill

_SLACK = 0.05
"""The share of a tank's range by which it may fill less than it does with no works."""


class TanksFill(Constraint):
    """Late in a run, each tank still rises to its first level, or as high as with no works.

    The last level would not do: closures shift the hours at which triggered pumps run.
    """

    name = "tanks_fill"

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def prepare(self, context: Context) -> Check:
        return tanks_fill(context.baseline.no_works, context.network)


def tanks_fill(no_works: Batch, network: Network) -> Check:
    return TanksRefill.as_in(no_works, network, _SLACK, "peak")
