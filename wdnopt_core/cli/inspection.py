"""What a network holds, and what an engineer should look at before optimising it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress

import numpy as np

from wdnopt_core.arrays import Bools, Floats
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.loading import Loading, peak_time
from wdnopt_core.model.network import Elements, LinkKind, Network, NodeKind
from wdnopt_core.model.operation import Action, Control
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.model.units import clock
from wdnopt_core.registry import installed
from wdnopt_core.runtime.confirming.cut_off import SHOWN_AS_ZERO, presentable

_MOST_SPEED = 2.0
"""As a share of a pump's own. A larger number is most likely a percentage."""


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


def solved_by_reference(network: Network, loading: Loading) -> Batch | None:
    """The network as it stands, as a batch of one; or None, if no evaluator takes it."""
    task = Task(network, Levers(), loading)
    designs = Designs(Settings.unchanged(), np.zeros(1))
    for evaluator in installed().of_kind(Evaluator):
        if evaluator.is_reference:
            with suppress(InputError), closing(evaluator().prepare(task)) as simulator:
                return Batch(task, NO_CHOICE, designs, simulator.run(designs.settings))
    return None


def peak_pressure(network: Network) -> Floats | None:
    """Each node's pressure at peak demand, or None if that cannot be solved to any purpose."""
    run = solved_by_reference(network, Loading.peak(network))
    if run is None or run.hydraulics.failed[0]:
        return None
    pressure: Floats = run.pressure[0, 0]
    # A dead end behind a closed link has no true head, and serves nobody.
    counted = pressure[network.has_demand] if network.has_demand.any() else pressure
    return None if counted.min() < LEAST_SANE_PRESSURE else pressure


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
        run = solved_by_reference(network, Loading.peak(network))
        why = " ".join(causes_of_failure(run)) if run else ""
        advice = why or "Check diameters and valves."
        yield f"The hydraulics have no sound solution at peak demand. {advice}"
    yield from _naming(
        "Pumps set to over twice their speed, where 1 is full speed", links, _is_too_fast(network)
    )
    yield from _naming(
        "Nodes with no coordinates, which maps place automatically", nodes, np.isnan(nodes.xy[:, 0])
    )


def causes_of_failure(run: Batch) -> list[str]:
    """Which nodes first have no true pressure, and why."""
    return [cause.removesuffix(SHOWN_AS_ZERO) for cause in presentable(run)[1].causes]


def _is_too_fast(network: Network) -> Bools:
    links = network.links
    speed = np.nan_to_num(links.setting)
    actions: list[Action | Control] = list(network.controls)
    actions += [action for rule in network.rules for action in (*rule.then, *rule.otherwise)]
    for action in actions:
        link = links.index(action.link)
        speed[link] = max(speed[link], action.setting or 0)
    return np.asarray((links.kind == LinkKind.PUMP) & (speed > _MOST_SPEED))


def _naming(what: str, elements: Elements, mask: Bools) -> Iterator[str]:
    return named(what, elements, np.flatnonzero(mask))


def named(what: str, elements: Elements, places: Iterable[int]) -> Iterator[str]:
    """A sentence that lists these elements, if there are any."""
    if names := [elements.ids[place] for place in places]:
        yield f"{what}: {listing(names)}."
