"""Limits in pipes."""

from wdnopt_constraints.element_limit import ElementLimit
from wdnopt_core import Bools, Context, Gradient, Links, LinkSelection, Network, Velocity


class _PipeLimit(ElementLimit):
    noun = "pipe"

    pipes: LinkSelection = LinkSelection()
    """Where `value` applies. The default is every pipe."""

    def _eligible(self, network: Network) -> tuple[Links, Bools]:
        return network.links, network.links.is_pipe

    def _selected(self, context: Context) -> Bools:
        return self.pipes.mask(context.network)


class MinVelocity(_PipeLimit):
    """The least velocity in open pipes."""

    name = "min_velocity"
    measure = "velocity"
    dimension = "velocity"
    side = "min"

    value: Velocity | None = None
    """Such as `0.3 m/s`."""


class MaxVelocity(_PipeLimit):
    """The greatest velocity in pipes."""

    name = "max_velocity"
    measure = "velocity"
    dimension = "velocity"
    side = "max"

    value: Velocity | None = None
    """Such as `2 m/s`."""


class MaxUnitHeadLoss(_PipeLimit):
    """The greatest head loss for a length of pipe."""

    name = "max_unit_head_loss"
    measure = "unit_head_loss"
    dimension = "gradient"
    side = "max"

    value: Gradient | None = None
    """Such as `10 m/km`."""
