"""What a network holds, and what an engineer should look at before optimising it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.loading import Loading, peak_time
from wdnopt_core.model.network import Elements, LinkKind, Network, NodeKind
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.units import clock
from wdnopt_core.registry import installed


def contents(network: Network) -> Iterator[tuple[str, str]]:
    nodes, links, units, times = network.nodes, network.links, network.units, network.times
    yield "File", network.source.name
    if network.title:
        yield "Title", network.title
    yield (
        "Units",
        f"flow in {units.flow}, pressure in {units.pressure}, "
        f"diameters in {units.label('diameter')}",
    )
    yield "Head loss", network.head_loss.formula.replace("_", "-").title()
    yield "Nodes", _counts([NodeKind(kind).name.lower() for kind in nodes.kind])
    kinds = [LinkKind(kind) for kind in links.kind]
    yield (
        "Links",
        _counts([k.name if k > LinkKind.PUMP else k.name.lower().replace("_", " ") for k in kinds]),
    )
    if links.is_pipe.any():
        sizes = links.diameter[links.is_pipe]
        spread = " to ".join(units.show(size, "diameter") for size in (sizes.min(), sizes.max()))
        yield "Pipes", f"{units.show(links.length.sum(), 'length')} in all, from {spread}"
    peak = peak_time(network)
    demand = units.show(network.demand_at(peak).clip(min=0).sum(), "flow")
    yield "Demand", demand + (f" at its peak, time {clock(peak)}" if times.duration else "")
    yield (
        "Duration",
        f"{clock(times.duration)}, in steps of {clock(times.hydraulic_step)}"
        if times.duration
        else "steady state",
    )
    if network.controls or network.rules:
        yield "Controls", f"{len(network.controls):,} simple, {len(network.rules):,} rules"
    if (pressure := peak_pressure(network)) is not None and network.has_demand.any():
        served = pressure[network.has_demand]
        least, most = (units.show(value, "pressure") for value in (served.min(), served.max()))
        yield "Pressure", f"{least} to {most} where there is demand, at its peak"


def _counts(kinds: list[str]) -> str:
    return ", ".join(
        f"{count:,} {kind}{'s' * (count != 1)}" for kind, count in Counter(kinds).items()
    )


def peak_pressure(network: Network) -> Floats | None:
    """Each node's pressure at peak demand, or None if that cannot be solved to any purpose."""
    task = Task(network, Levers(), Loading.peak(network))
    for evaluator in installed().of_kind(Evaluator):
        if evaluator.is_reference:
            try:
                with closing(evaluator().prepare(task)) as simulator:
                    solved = simulator.run(Settings.unchanged())
            except InputError:
                return None
            pressure = solved.head[0, 0] - network.nodes.elevation
            is_absurd = solved.failed[0] or pressure.min() < LEAST_SANE_PRESSURE
            return None if is_absurd else np.asarray(pressure)
    return None


def faults(network: Network) -> Iterator[str]:
    nodes, links = network.nodes, network.links
    unreachable = network.cut_off(np.ones(len(links), np.bool_))
    shut_off = network.cut_off(Loading.peak(network).cases[0].is_open) & ~unreachable
    placeholders = links.is_pipe & (links.diameter < links.PLACEHOLDER_DIAMETER)
    yield from _naming("Nodes with no path to a reservoir or tank", nodes, unreachable)
    yield from _naming(
        "Nodes whose demand is cut off by closed links", nodes, shut_off & network.has_demand
    )
    yield from _naming("Pipes with a placeholder diameter, to be sized", links, placeholders)
    if not network.demands.base.any():
        yield "No node has a demand."
    if (pressure := peak_pressure(network)) is not None:
        negative = network.has_demand & (pressure < 0)
        yield from _naming("Nodes with demand and a negative pressure at the peak", nodes, negative)
    elif not (placeholders.any() or unreachable.any() or shut_off.any()):
        yield "The hydraulics have no sound solution at peak demand. Check diameters and valves."
    yield from _naming(
        "Nodes with no coordinates, which maps place automatically", nodes, np.isnan(nodes.xy[:, 0])
    )


def _naming(what: str, elements: Elements, mask: Bools) -> Iterator[str]:
    if mask.any():
        yield f"{what}: {listing(elements.ids[index] for index in np.flatnonzero(mask))}."
