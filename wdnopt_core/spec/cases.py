"""Loading cases as a spec states them."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.errors import InputError, under
from wdnopt_core.inputs.options import Id, Options
from wdnopt_core.inputs.quantity import Flow, Length, Time
from wdnopt_core.inputs.selection import LinkSelection, NodeSelection
from wdnopt_core.inputs.table import Table
from wdnopt_core.model.edits import Edits, PipeEdit, PumpEdit, ValveEdit
from wdnopt_core.model.loading import Case, CaseDifference, peak_time
from wdnopt_core.model.network import LinkKind, Network
from wdnopt_core.model.size import check_cases
from wdnopt_core.spec.conditions import tank_edits
from wdnopt_core.spec.growth import MOST_GROWTH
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
    duration: Time | None = None
    """Such as `2 h`. The tanks must last so long, from their levels in this case."""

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
    """A condition that the design must meet: a steady state, or a run over time."""

    name: str | None = None
    """What the result calls it."""
    extended: bool = False
    """Whether it is a run over the file's duration, or over 24 h if the file has none."""
    time: Literal["peak"] | Time = "peak"
    """The time into the file's run at which its patterns and timed controls are read."""
    demand_factor: Annotated[float, Field(ge=0, le=MOST_GROWTH)] = 1.0
    """Multiplies every demand."""
    demands: Table | None = None
    """Columns `id` and, say, `demand_l_per_s`: these replace the demands of the nodes listed. In a
    run over time they are base demands, which keep their patterns."""
    fire_flow: FireFlow | None = None
    """A fire at each of some junctions in turn."""
    out_of_service: LinkSelection | None = None
    """Links that are closed, each in turn."""
    link_status: dict[Id, Literal["open", "closed"]] = {}
    """Links that are all held open or closed, whatever their controls say: `{Pump1: closed}`."""
    tank_levels: dict[Id, Length] = {}
    """The level of each of these tanks, or that from which it starts: `{T1: 1 m}`. The others have
    their initial level."""
    constraints: tuple[AnyConstraint, ...] = ()
    """For this case alone. Each takes the place of the study's constraints of the same type."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        steady = {
            "time": self.time != "peak",
            "fire_flow": self.fire_flow,
            "out_of_service": self.out_of_service,
        }
        for key in (key for key, is_given in steady.items() if is_given and self.extended):
            fix = " To close links for the whole run, use `link_status`." * (
                key == "out_of_service"
            )
            raise ValueError(
                f"`{key}` is for a steady case. Give it a case of its own, without `extended`.{fix}"
            )
        if self.extended and not self.demand_factor:
            raise ValueError("a run over time needs some demand. Give a `demand_factor` above 0.")
        return self

    def edits(self, network: Network) -> Edits:
        """What it changes in the file. A steady case holds its demands itself."""
        edits = Edits(tanks=tank_edits(self.tank_levels, network))
        for name, status in self.link_status.items():
            with under("link_status", name):
                edits |= _held(network, name, is_open=status == "open")
        if not self.extended:
            return edits
        factor = None if self.demand_factor == 1 else self.demand_factor
        return replace(edits, demand_factor=factor, demands=demands_of(self.demands, network))

    def resolve(self, network: Network, number: int) -> list[Case]:
        """Its steady cases, on a network that has its `edits`."""
        if self.extended:
            return []
        time = peak_time(network) if self.time == "peak" else round(self.time.si(network.units))
        case = Case.at(network, time, self.name or f"case {number}")
        demand, given = case.demand * self.demand_factor, demands_of(self.demands, network)
        demand[network.nodes.indices(given)] = list(given.values())
        return self._outages(self._fires(replace(case, demand=demand), network), network)

    def without_growth(self) -> "LoadingCase":
        """The same hour, fires and outages, with no more than the file's own demand."""
        factor = min(self.demand_factor, 1.0)
        return self.model_copy(update={"demand_factor": factor, "demands": None})

    def _fires(self, case: Case, network: Network) -> list[Case]:
        if self.fire_flow is None:
            return [case]
        flows, ids = self.fire_flow.flows(network), network.nodes.ids
        duration = self.fire_flow.duration.si(network.units) if self.fire_flow.duration else 0.0
        return [
            CaseDifference.with_fire(
                case, _joined(case.name, f"fire at {ids[node]}"), node, float(flows[node]), duration
            )
            for node in _some(~np.isnan(flows))
        ]

    def _outages(self, cases: list[Case], network: Network) -> list[Case]:
        if self.out_of_service is None:
            return cases
        links = network.links
        closable = links.kind != LinkKind.CHECK_VALVE_PIPE
        chosen = _some(self.out_of_service.mask(network, closable, "link that can be closed"))
        check_cases(len(cases) * len(chosen))
        return [
            CaseDifference.with_outage(
                case, _joined(case.name, f"{links.ids[link]} out of service"), link
            )
            for case in cases
            for link in chosen
        ]


AnyLoading = Literal["extended", "peak"] | Annotated[tuple[LoadingCase, ...], Field(min_length=1)]


def demands_of(table: Table | None, network: Network) -> dict[str, float]:
    """By junction, from a table with the columns `id` and `demand`."""
    if table is None:
        return {}
    with under("demands"):
        nodes = _junctions(table, network, "have a demand")
        flows = table.numbers("demand", "flow", network.units).tolist()
    return {network.nodes.ids[node]: flow for node, flow in zip(nodes, flows, strict=True)}


def _held(network: Network, name: str, *, is_open: bool) -> Edits:
    link = network.links.index(name)
    kind = network.links.kind[link]
    if kind == LinkKind.CHECK_VALVE_PIPE:
        raise InputError("EPANET cannot set the status of a pipe with a check valve. Remove it.")
    has_pattern = any(pump.link == link and pump.speed_pattern >= 0 for pump in network.pumps)
    freed = Edits(released_links=(name,) if network.operated[link] or has_pattern else ())
    if kind == LinkKind.PIPE:
        return replace(freed, pipes={name: PipeEdit(is_open=is_open)})
    if kind == LinkKind.PUMP:
        return replace(freed, pumps={name: PumpEdit(is_open=is_open)})
    return replace(freed, valves={name: ValveEdit(is_open=is_open)})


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
    return list(np.flatnonzero(mask).tolist())
