"""Valves and their settings, as edits of the user's file."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import (
    Control,
    Edits,
    Floats,
    Ints,
    LinkKind,
    Network,
    NewJunction,
    NewPipe,
    NewValve,
    PipeEdit,
    ValveEdit,
)
from wdnopt_pressure.design.valves import Valve, fresh_id, valve_id

_SPOOL_LENGTH = 0.01
_DRAWN_AT = (0.3, 0.15)
"""How far back along the pipe's last stretch the map shows a valve's inlet and outlet."""


def fitted(
    network: Network,
    valves: Sequence[Valve],
    settings: Floats,
    clocks: Ints,
    *,
    every_period: bool = False,
) -> Edits:
    """`settings` has the shape (valves, periods). A control is written where a setting changes."""
    links = network.links
    holds_a_head = np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV))
    taken = {network.nodes.ids[n] for ends in (links.start, links.end) for n in ends[holds_a_head]}
    edits, controls = Edits(), []
    for valve, row in zip(valves, settings.tolist(), strict=True):
        if valve.is_new:
            edits |= _added(network, valve, row[0], needs_spool=valve.outlet in taken)
            taken.add(valve.outlet)
        else:
            edits |= Edits(valves={valve.link: ValveEdit(row[0])}, released_links=(valve.link,))
        controls += [
            Control(valve_id(valve, network), "clock", int(clock), True, setting)
            for period, (clock, setting) in enumerate(zip(clocks, row, strict=True))
            if setting != row[period - 1] or (every_period and len(row) > 1)
        ]
    return edits | Edits(new_controls=tuple(controls))


def closing(pipes: Sequence[str]) -> Edits:
    return Edits(pipes=dict.fromkeys(pipes, PipeEdit(is_open=False)))


def _added(network: Network, valve: Valve, setting: float, *, needs_spool: bool) -> Edits:
    """EPANET lets no two control valves share an outlet, so a very short pipe may part them."""
    links, nodes = network.links, network.nodes
    pipe, node = links.index(valve.link), nodes.index(valve.outlet)
    is_forward, diameter = links.end[pipe] == node, float(links.diameter[pipe])
    course = [nodes.xy[links.start[pipe]], *links.vertices.get(pipe, ()), nodes.xy[links.end[pipe]]]
    before, at = course[-2:] if is_forward else course[1::-1]
    inlet, outlet = (
        NewJunction(
            fresh_id(valve, suffix, nodes, network),
            float(nodes.elevation[node]),
            None if np.isnan(xy := at + share * (before - at)).any() else (xy[0], xy[1]),
        )
        for suffix, share in zip(("_in", "_out"), _DRAWN_AT, strict=True)
    )
    end = outlet.id if needs_spool else valve.outlet
    edits = Edits(
        pipes={valve.link: PipeEdit(end=inlet.id) if is_forward else PipeEdit(start=inlet.id)},
        new_junctions=(inlet,),
        new_valves=(
            NewValve(valve_id(valve, network), inlet.id, end, LinkKind.PRV, diameter, setting),
        ),
    )
    if not needs_spool:
        return edits
    name, roughness = fresh_id(valve, "_out", links, network), float(links.roughness[pipe])
    spool = NewPipe(name, outlet.id, valve.outlet, _SPOOL_LENGTH, diameter, roughness)
    return edits | Edits(new_junctions=(outlet,), new_pipes=(spool,))


def inner_junctions(given: Network, network: Network) -> list[int]:
    """The junctions that new valves brought into a network. They serve nobody."""
    return [
        node
        for node, name in enumerate(network.nodes.ids)
        if name.startswith("PRV") and name not in given.nodes
    ]
