"""What the engine cannot solve, with the first element that stands in its way."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core import Case, LinkKind, Network, Task
from wdnopt_native.steps import step_times

# A block of candidates then holds half a gigabyte of heads and flows.
_MOST_VALUES = 4_000_000


def refusals(task: Task) -> Iterator[str]:
    network, steps = task.network, len(task.loading.cases)
    if task.loading.extended:
        yield from _ties_between_steps(network)
        steps = len(step_times(network.times))
    yield from _pressure_dependence(network)
    cases = task.loading.cases or (Case.at(network),)
    yield from _other_valves(network, cases)
    yield from _stalling_pumps(network, cases)
    if len(task.levers.controls):
        yield f"the control of link {network.controls[task.levers.controls[0]].link} is a choice"
    if steps * (len(network.nodes) + len(network.links)) > _MOST_VALUES:
        yield f"{steps:,} states of {len(network.links):,} links would take too much memory"


def _ties_between_steps(network: Network) -> Iterator[str]:
    """It solves steady states, so no step of an extended period may depend on the one before."""
    for tank in network.tanks:
        yield f"tank {network.nodes.ids[tank.node]} fills and drains over the extended period"
    for control in network.controls:
        yield f"a control acts on link {control.link} over the extended period"
    for rule in network.rules:
        yield f"rule {rule.id} acts over the extended period"


def _pressure_dependence(network: Network) -> Iterator[str]:
    if network.pressure_driven:
        yield "the file's demands are pressure-driven"
    for link in np.flatnonzero(network.links.leaks):
        yield f"pipe {network.links.ids[link]} has leakage data"
    for control in network.controls:
        if control.node and network.nodes.is_junction[network.nodes.index(control.node)]:
            yield f"link {control.link} is controlled by the pressure at node {control.node}"


def _other_valves(network: Network, cases: tuple[Case, ...]) -> Iterator[str]:
    """These are plain links when they are held shut or, but for a GPV, held open."""
    links = network.links
    for link in np.flatnonzero(np.isin(links.kind, (LinkKind.PBV, LinkKind.GPV, LinkKind.PCV))):
        kind = LinkKind(links.kind[link])
        for case in cases:
            if case.is_open[link] and (kind is LinkKind.GPV or not np.isnan(case.setting[link])):
                yield f"valve {links.ids[link]} is a {kind.name}"


def _stalling_pumps(network: Network, cases: tuple[Case, ...]) -> Iterator[str]:
    """If such a valve closes for a moment while EPANET iterates, the pump stops for good.

    That answer rests on EPANET's own path to it, yet it is the one that confirms a design.
    """
    links, is_junction = network.links, network.nodes.is_junction
    constant = [pump.link for pump in network.pumps if not pump.head_curve]
    if running := [link for link in constant if any(case.is_open[link] for case in cases)]:
        zone = network.zones(links.is_open & np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV)))
        takes_water = np.isin(zone, zone[network.has_demand | ~is_junction])
        for link in running:
            if not takes_water[links.end[link]]:
                yield f"constant-power pump {links.ids[link]} has no outlet but a valve or a pump"
