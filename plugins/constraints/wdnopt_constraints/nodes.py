"""Limits at junctions."""

from wdnopt_constraints.element_limit import ElementLimit
from wdnopt_core import Bools, Context, Head, Network, Nodes, NodeSelection, Pressure, Time


class _JunctionLimit(ElementLimit):
    noun = "junction"

    nodes: NodeSelection | None = None
    """Where `value` applies. By default every junction; in pump scheduling, those with demand."""

    def _eligible(self, network: Network) -> tuple[Nodes, Bools]:
        return network.nodes, network.nodes.is_junction

    def _selected(self, context: Context) -> Bools:
        if self.nodes is None and context.plan.limits_need_demand:
            context.note(
                f"{self.name} holds at the junctions with demand. `nodes: all` takes in the rest."
            )
            return context.network.has_demand
        return (self.nodes or NodeSelection()).mask(context.network)


class MinPressure(_JunctionLimit):
    """The least pressure at junctions."""

    name = "min_pressure"
    measure = "pressure"
    dimension = "pressure"
    side = "min"

    value: Pressure | None = None
    """Such as `30 m` or `40 psi`."""


class MaxPressure(_JunctionLimit):
    """The greatest pressure at junctions."""

    name = "max_pressure"
    measure = "pressure"
    dimension = "pressure"
    side = "max"

    value: Pressure | None = None
    """Such as `50 m` or `5 bar`."""


class MinHead(_JunctionLimit):
    """The least total head at junctions."""

    name = "min_head"
    measure = "head"
    dimension = "length"
    side = "min"

    value: Head | None = None
    """Such as `255 ft`."""


class MaxWaterAge(_JunctionLimit):
    """The greatest age of the water at junctions, once it has settled."""

    name = "max_water_age"
    since_api = 3
    measure = "water_age"
    dimension = "time"
    side = "max"

    value: Time | None = None
    """Such as `72 h`."""
    nodes: NodeSelection | None = None
    """Where `value` applies. By default the junctions with demand, as a dead end has no flow."""

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period", "water_age"})

    def _selected(self, context: Context) -> Bools:
        return self.nodes.mask(context.network) if self.nodes else context.network.has_demand
