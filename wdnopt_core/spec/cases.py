"""Loading cases as a spec states them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.errors import InputError, under
from wdnopt_core.inputs.options import Id, Options
from wdnopt_core.inputs.quantity import Flow, Time
from wdnopt_core.inputs.selection import LinkSelection, NodeSelection
from wdnopt_core.inputs.table import Table
from wdnopt_core.model.loading import Case, peak_time
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.spec.named import AnyConstraint


class FireFlow(Options):
    """An extra draw at each of some junctions in turn."""

    flow: Flow | None = None
    """On top of the junction's own demand."""
    nodes: NodeSelection | None = None
    """Where `flow` applies. Each hydrant makes a case of its own."""
    by_tag: dict[Id, Flow] | None = None
    """The flow at the junctions with each tag, such as `{school: 60 L/s}`. It beats `flow`."""
    table: Table | None = None
    """Columns `id` and, say, `flow_l_per_s`. It beats `by_tag`."""

    @model_validator(mode="after")
    def _has_hydrants(self) -> Self:
        if (self.flow is None) != (self.nodes is None):
            raise ValueError("`flow` and `nodes` go together. Give both, such as `nodes: all`.")
        if self.flow is None and not self.by_tag and self.table is None:
            raise ValueError("give `flow` and `nodes`, or `by_tag`, or a `table`.")
        return self

    def flows(self, network: Network) -> Floats:
        """By node; NaN where there is no hydrant."""
        flows, units = np.full(len(network.nodes), np.nan), network.units
        if self.flow is not None and self.nodes is not None:
            flows[self.nodes.mask(network)] = self.flow.si(units)
        for tag, flow in (self.by_tag or {}).items():
            with under("fire_flow", "by_tag", tag):
                flows[NodeSelection(tag=tag).mask(network)] = flow.si(units)
        if self.table is not None:
            nodes = _junctions(self.table, network, "be a hydrant")
            flows[nodes] = self.table.numbers("flow", "flow", units, sign="not negative")
        return flows


class LoadingCase(Options):
    """A steady condition that the design must meet. Tanks stand at their initial levels."""

    name: str | None = None
    """What the result calls it."""
    time: Literal["peak"] | Time = "peak"
    """The time into the file's run at which its patterns and timed controls are read."""
    demand_factor: Annotated[float, Field(ge=0)] = 1.0
    """Multiplies every demand."""
    demands: Table | None = None
    """Columns `id` and, say, `demand_l_per_s`: these replace the demands of the nodes listed."""
    fire_flow: FireFlow | None = None
    """A fire at each of some junctions in turn."""
    out_of_service: LinkSelection | None = None
    """Links that are closed, each in turn."""
    constraints: tuple[AnyConstraint, ...] = ()
    """For this case alone. Each takes the place of the study's constraints of the same type."""

    def resolve(self, network: Network, number: int) -> list[Case]:
        time = peak_time(network) if self.time == "peak" else round(self.time.si(network.units))
        case = Case.at(network, time, self.name or f"case {number}")
        demand = case.demand * self.demand_factor
        if self.demands is not None:
            nodes = _junctions(self.demands, network, "have a demand")
            demand[nodes] = self.demands.numbers("demand", "flow", network.units)
        fires = self._fires(replace(case, demand=demand), network)
        return [outage for fire in fires for outage in self._outages(fire, network)]

    def without_growth(self) -> "LoadingCase":
        """The same hour, fires and outages, with no more than the file's own demand."""
        factor = min(self.demand_factor, 1.0)
        return self.model_copy(update={"demand_factor": factor, "demands": None})

    def _fires(self, case: Case, network: Network) -> Iterator[Case]:
        if self.fire_flow is None:
            yield case
            return
        flows = self.fire_flow.flows(network)
        for node in _some(~np.isnan(flows)):
            demand, flow = case.demand.copy(), float(flows[node])
            demand[node] += flow
            name = _joined(case.name, f"fire at {network.nodes.ids[node]}")
            yield replace(case, name=name, demand=demand, hydrant=int(node), fire_flow=flow)

    def _outages(self, case: Case, network: Network) -> Iterator[Case]:
        if self.out_of_service is None:
            yield case
            return
        links = network.links
        closable = links.kind != LinkKind.CHECK_VALVE_PIPE
        for link in _some(self.out_of_service.mask(network, closable, "link that can be closed")):
            out = np.arange(len(links)) == link
            name = _joined(case.name, f"{links.ids[link]} out of service")
            yield replace(case, name=name, is_open=case.is_open & ~out, out_of_service=out)


def _junctions(table: Table, network: Network, role: str) -> Ints:
    nodes = table.elements(network.nodes)
    for row in np.flatnonzero(~network.nodes.is_junction[nodes]).tolist():
        raise table.error(f"only a junction can {role}. Remove the row.", row)
    return nodes


def _joined(name: str, detail: str) -> str:
    return detail if detail.startswith(f"{name} ") else f"{name}, {detail}"


def _some(mask: Bools) -> list[int]:
    if not mask.any():
        raise InputError("an empty list makes no loading case. Name an element, or remove the key.")
    return list(np.flatnonzero(mask))
