"""The constraint `power_cut`."""

from collections.abc import Callable
from typing import Annotated

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Check,
    Constraint,
    Context,
    InputError,
    LinkKind,
    LinkSelection,
    Measured,
    Pressure,
    Quantity,
    under,
)
from wdnopt_pumping.power_cut.check import PowerCutCheck
from wdnopt_pumping.timetable import whole_minutes

_Period = Annotated[Quantity, Measured("time", "positive")]


class PowerCut(Constraint):
    """Pressures hold while pumps stop. The cut may start at any hour, from that hour's levels."""

    name = "power_cut"
    since_api = 3

    duration: _Period
    """How long it lasts, such as `2 h`."""
    pumps: LinkSelection = LinkSelection()
    """The pumps that lose their supply. The default is all; the rest follow their controls."""
    standby: LinkSelection | None = None
    """Pumps on a generator. They run for the whole cut."""
    every: _Period = Quantity(1, "h", "time")
    """The time from one possible start to the next."""
    min_pressure: Pressure | None = None
    """At junctions with demand, in place of the study's least pressures."""

    def needs(self) -> frozenset[str]:
        return frozenset({"extended_period"})

    def on_standby(self, context: Context) -> Callable[[Batch], Bools]:
        """Gives, by candidate and link, the pumps that run. Override it if a problem decides."""
        running = np.zeros(len(context.network.links), np.bool_)
        if self.standby is not None:
            with under("standby"):
                running = _pumps(self.standby, context)
        return lambda batch: np.tile(running, (len(batch), 1))

    def prepare(self, context: Context) -> Check:
        network, nodes = context.network, context.network.nodes
        if not network.pumps:
            raise InputError(f"the network has no pumps. Remove {self.name}.")
        if context.plan.is_by_file:
            raise InputError(f"{self.name} needs a problem that gives levers. Remove it.")
        with under("pumps"):
            cut = _pumps(self.pumps, context)
        if self.standby is not None:
            with under("standby"):
                cut |= _pumps(self.standby, context)
        least = np.where(nodes.is_junction, context.bounds("head")[0][0], -np.inf)
        if self.min_pressure is not None:
            asked = nodes.elevation + self.min_pressure.si(network.units)
            least = np.where(network.has_demand, asked, -np.inf)
        least = np.where(network.has_demand & np.isinf(least), nodes.elevation, least)
        starts = np.arange(0, network.times.duration, whole_minutes(self.every, "every"))
        duration = whole_minutes(self.duration, "duration")
        pumps = np.flatnonzero(cut)
        return PowerCutCheck(context, pumps, starts, duration, least, self.on_standby(context))


def _pumps(selection: LinkSelection, context: Context) -> Bools:
    return selection.mask(context.network, context.network.links.kind == LinkKind.PUMP, "pump")
