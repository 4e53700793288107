"""From a solved step to the figures that are written."""

import math

from wdnopt_core import Floats, Ints
from wdnopt_native.kernel.data import OPEN, Devices, Graph, Outlets
from wdnopt_native.kernel.devices import is_closed
from wdnopt_native.kernel.extended.data import Links, Meters, Polylines
from wdnopt_native.kernel.extended.functions import interpolate
from wdnopt_native.kernel.extended.memory import Demand, Heads
from wdnopt_native.kernel.lanes import bits, larger, mask, smaller, spread, where, write_within
from wdnopt_native.kernel.memory import Chosen, Duty, Lanes, Rows, State
from wdnopt_native.kernel.powers import power
from wdnopt_native.kernel.supply import ALL_LANES
from wdnopt_numerics.compiling import compiled


@compiled
def find_heads(graph: Graph, state: State, heads: Rows) -> None:
    for hub, node in enumerate(graph.node):
        heads[node] = state.head[hub]
    for chain in range(graph.devices, len(graph.start)):
        head = state.head[graph.start[chain]]
        for place in range(graph.first[chain], graph.first[chain + 1] - 1):
            head -= state.place_loss[place]
            heads[graph.far[place]] = head
    for place in range(graph.first[-1], len(graph.near)):
        heads[graph.far[place]] = heads[graph.near[place]] - state.place_loss[place]


@compiled
def widen_extremes(nodes: int, is_first: bool, heads: Heads) -> None:
    for node in range(nodes):
        head = heads.present[node]
        heads.lowest[node] = head if is_first else smaller(heads.lowest[node], head)
        heads.highest[node] = head if is_first else larger(heads.highest[node], head)


@compiled
def write_rows(rows: Rows, which: Ints, into: Floats, first: int) -> None:
    for number, row in enumerate(which):
        write_within(into[number], first, rows[row])


@compiled
def write_extremes(heads: Heads, into: Floats, first: int) -> None:
    for node in range(into.shape[1]):
        write_within(into[0, node], first, heads.lowest[node])
        write_within(into[1, node], first, heads.highest[node])


@compiled
def write_flows(
    graph: Graph,
    links: Links,
    places: Ints,
    chosen: Chosen,
    offset: Rows,
    state: State,
    into: Floats,
    first: int,
) -> None:
    for number, place in enumerate(places):
        partner = graph.partner[place]
        carrier = place if partner < 0 else min(place, partner)
        chain = links.chain[carrier]
        flow = offset[carrier] if chain < 0 else offset[carrier] + state.flow[chain]
        flow = where(is_closed(graph, chosen, state, carrier), 0.0, graph.sign[place] * flow)
        if partner >= 0:
            flow *= chosen.share[place]
        write_within(into[number], first, flow)


@compiled
def find_outflows(
    graph: Graph, outlets: Outlets, meters: Meters, state: State, demand: Demand
) -> tuple[Lanes, Lanes]:
    """Set what is drawn and leaked. Returns the demands' whole shortfall, and all the leakage."""
    for node in meters.demands:
        demand.drawn[node] = demand.wanted[node]
    for node in meters.leaks:
        demand.leaked[node] = spread(0.0)
    shortfall = leakage = spread(0.0)
    first = len(graph.start) - len(outlets.size)
    for outlet in range(len(outlets.size)):
        node, size = graph.node[graph.start[first + outlet]], state.size[outlet]
        flow = larger(state.flow[first + outlet], -math.inf if outlet < outlets.two_way else 0.0)
        if outlet < outlets.leaks:
            demand.leaked[node] += flow
            leakage += flow
        else:
            demand.drawn[node] = smaller(smaller(flow, size), demand.wanted[node])
            shortfall += size - smaller(flow, size)
    return shortfall, leakage


@compiled
def write_power(
    graph: Graph,
    devices: Devices,
    lines: Polylines,
    meters: Meters,
    duty: Duty,
    state: State,
    into: Floats,
    first: int,
) -> None:
    """Weight × flow × lift / efficiency, for each pump."""
    for number, pump in enumerate(meters.pumps):
        flow, speed, runs = abs(state.flow[pump]), duty.setting[pump], state.status[pump] == OPEN
        efficiency = spread(meters.efficiency)
        for curve in range(devices.first_curve[pump], devices.first_curve[pump + 1]):
            line, applies = meters.efficiency_line[curve], runs & (duty.curve[pump] == float(curve))
            if line >= 0 and bits(applies):
                # Sarbu and Borza (1998): a slower pump is a little less efficient.
                lost = (1.0 - interpolate(lines, line, flow / speed)) * power(speed, -0.1)
                efficiency = where(applies, 1.0 - lost, efficiency)
        lift = abs(state.head[graph.end[pump]] - state.head[graph.start[pump]])
        watts = meters.weight * flow * lift / smaller(larger(efficiency, 0.01), 1.0)
        write_within(into[number], first, where(runs, watts, 0.0))


@compiled
def cut_off_demand(zone: Ints, fed_lanes: Ints, wanted: Rows) -> Lanes:
    lost, all_fed = spread(0.0), ALL_LANES
    for lanes in fed_lanes:
        all_fed &= lanes
    if all_fed != ALL_LANES:
        for node in range(len(zone)):
            if fed_lanes[zone[node]] != ALL_LANES:
                lost += where(mask(fed_lanes[zone[node]]), 0.0, abs(wanted[node]))
    return lost
