"""Nodes that water cannot reach. A simulator gives them millions of metres; we give the cause."""

from dataclasses import dataclass, field, replace

import numpy as np

from wdnopt_core.arrays import Bools
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import THE_HYDRAULICS, Margin, case_phrase, share_margin
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.network import LinkKind, NodeKind
from wdnopt_core.model.units import FOOT
from wdnopt_core.runtime.judging.real_water import AT_FLOOR

SHOWN_AS_ZERO = " The pressure there is shown as 0."
_ABSURD_PRESSURE = 1e4
_FORCING_SLOPE = 1e8 / FOOT**2
"""EPANET forces the flow that a valve holds back through it, and loses this head for each m³/s."""
_MOST_CAUSES = 3


@dataclass
class Failures:
    margins: list[Margin] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)


def presentable(design: Batch) -> tuple[Batch, Failures]:
    """A batch of one with no pressure at the nodes that are cut off, and what fails there."""
    solved = design.solved
    if solved is None:
        return design, Failures()
    if not solved.converged[0]:
        unsolved = share_margin(THE_HYDRAULICS, 0, constraint="converged")
        when = design.step_name(-1) if design.task.loading.extended else ""
        return design, Failures([unsolved.model_copy(update={"case": when})])
    pressure = design.pressure[0]
    absurd = np.abs(pressure) > _ABSURD_PRESSURE
    if absurd.any() or solved.unserved[0] > 0:
        absurd |= pressure < LEAST_SANE_PRESSURE
    failures = Failures()
    if solved.unserved[0] > 0:
        failures.margins.append(_unserved(design, absurd))
    if absurd.any():
        step = int(absurd.any(axis=1).argmax())
        failures.causes = _causes(design, step, absurd[step])
        head = np.where(absurd, design.network.nodes.elevation, solved.head)
        design = replace(design, solved=replace(solved, head=head))
    return design, failures


def _unserved(design: Batch, absurd: Bools) -> Margin:
    """The share of the demand that is supplied, with where and when it first is not."""
    solved = design.hydraulics
    margin = share_margin("the demand", 1 - solved.unserved[0], constraint="supplied")
    is_lost = absurd & (solved.demand[0] != 0)
    if not is_lost.any():
        return margin
    step = int(is_lost.any(axis=1).argmax())
    names = listing((design.network.nodes.ids[node] for node in np.flatnonzero(is_lost[step])), 3)
    element = f"the demand, which is cut off at {names},"
    return margin.model_copy(update={"element": element, "case": design.step_name(step)})


def _causes(design: Batch, step: int, absurd: Bools) -> list[str]:
    """A sentence for each group of such nodes, from the links that lead into it."""
    network, links, solved = design.network, design.network.links, design.hydraulics
    depth = np.abs(design.pressure[0, step])
    is_barrier = np.abs(depth[links.start] - depth[links.end]) > -LEAST_SANE_PRESSURE
    is_barrier &= ~links.is_pipe | (solved.flow[0, step] == 0)
    zone = network.zones(absurd[links.start] & absurd[links.end] & ~is_barrier)
    demand = np.bincount(zone, solved.demand[0, step] * absurd, len(zone))
    groups = sorted(np.unique(zone[absurd]).tolist(), key=lambda group: -abs(demand[group]))
    deeper = np.where(depth[links.start] > depth[links.end], links.start, links.end)
    # A duplicate that was not built is no part of the design.
    exists = design.is_open[0] | ~links.is_pipe | network.operated
    causes = []
    for group in [each for each in groups[:_MOST_CAUSES] if demand[each]] or groups[:1]:
        inside = absurd & (zone == group)
        leads_in = (inside[links.start] != inside[links.end]) & inside[deeper]
        feeds = np.flatnonzero(leads_in & exists if (leads_in & exists).any() else leads_in)
        why = listing((_feed(design, step, link) for link in feeds.tolist()), 4)
        nodes = [network.nodes.ids[node] for node in np.flatnonzero(inside)]
        flow, are = network.units.show(abs(demand[group]), "flow"), len(feeds) > 1
        verb, way = "supplied", f"only feed{'s' * are} to {flow}"
        if demand[group] < 0:
            verb, way = "drained", f"only outlet{'s' * are} for {flow}"
        causes.append(
            f"{'Nodes' if len(nodes) > 1 else 'Node'} {listing(nodes)} cannot be {verb}"
            f"{case_phrase(design.step_name(step))}: {why or 'no link leads there'}, and "
            f"{'those are' if are else 'that is'} the {way}.{SHOWN_AS_ZERO}"
        )
    return causes


def _feed(design: Batch, step: int, link: int) -> str:
    network, links, show = design.network, design.network.links, design.network.units.show
    kind, flow = links.kind[link], abs(design.hydraulics.flow[0, step, link])
    noun = "pipe" if links.is_pipe[link] else "pump" if kind == LinkKind.PUMP else "valve"
    name = f"{noun} {links.ids[link]}"
    if flow and noun == "pipe":
        return f"{name} is far too narrow at {show(design.diameter[0, link], 'diameter')}"
    if flow:
        drop = np.ptp(design.hydraulics.head[0, step, [links.start[link], links.end[link]]])
        flow = float(f"{max(flow - drop / _FORCING_SLOPE, 0):.5g}")
        return f"{name} passes {show(flow, 'flow')}"
    depth = design.tank_level[0, step] - design.tank_values("min_level")[0]
    for tank, node in enumerate(np.flatnonzero(network.nodes.kind == NodeKind.TANK)):
        if node in (links.start[link], links.end[link]) and depth[tank] <= AT_FLOOR:
            return f"tank {network.nodes.ids[node]} is empty"
    return f"{name} is {'off' if noun == 'pump' else 'closed'}"
