"""The spec that `wdnopt init` writes for choosing pumps."""

import numpy as np

from wdnopt_core import Floats, Network, NodeKind, StartingSpec, period
from wdnopt_pumping.selection.curves import traced

_MOST_DUTIES, _ALIKE = 6, 1.3
"""Duties within this ratio of each other share their sample models."""
_SIZES = {"small": (0.7, 0.95), "same": (1.0, 1.0), "large": (1.4, 1.1)}
"""The flow and the head of each sample model, as shares of a pump's duty."""

_KEYS = """\
conditions: {{duration: {duration}}}

problem:
  type: pump_selection      # replaces pumps, or adds one beside each station
  catalogue:                # SAMPLE PUMPS: give your supplier's curves, or a CSV or xlsx file
{rows}

objectives:
  - {{type: lifetime_cost, years: 20, discount_rate: 4%{price}}}

constraints:
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {tolerance:<19}# by more than this
{tanks}{sources}"""
_ROW = "    - {{model: {0}, {1}: {3}, {2}: {4}, efficiency: 80, cost: {5}}}"
_SOURCES = """\
  - {type: max_source_shift, value: 8%}    # no source takes over more of the supply than this
"""
_TANKS = """\
  - {{type: min_tank_level, share: 20%, no_worse_than_today: true, tolerance: {tolerance}}}
"""


def fitted_specs(network: Network, pressure: Floats) -> list[StartingSpec]:
    if not network.pumps:
        return [StartingSpec.refused("pumps", "it has no pump")]
    if not (duties := _duties(network, pressure)):
        return [StartingSpec.refused("pumps", "none of its pumps lifts water at peak demand")]
    units, metric = network.units, network.units.metric
    flow_key = f"flow_{units.label('flow').lower().replace('/', '_per_')}"
    head_key, rows = f"head_{units.label('length')}", []
    for number, duty in enumerate(duties, 1):
        for size, shares in _SIZES.items():
            name, (flow, head) = f"{size}_{number}", duty * shares
            cost = 8000 * (9.81 * flow * head) ** 0.65
            figures = flow / units.factor("flow"), head / units.factor("length"), cost
            rows.append(_ROW.format(name, flow_key, head_key, *map(StartingSpec.rounded, figures)))
    keys = _KEYS.format(
        # A weaker pump saves energy for days, by running the tanks down.
        duration="168 h" if network.tanks and period(network) else "24 h",
        rows="\n".join(rows),
        price="" if any(pump.price for pump in network.pumps) else ", energy_price: 0.15",
        pressure="20 m" if metric else "35 psi",
        tolerance="1 m" if metric else "1.5 psi",
        tanks=_TANKS.format(tolerance="0.05 m" if metric else "0.2 ft") * bool(network.tanks),
        sources=source_keys(network),
    )
    advice = "put your own pumps and prices in it"
    own = StartingSpec("choose pumps that cost less to own", keys, advice, -6, "pumps")
    return [own, StartingSpec.added_to("master_plan", keys)]


def source_keys(network: Network) -> str:
    """Else a search saves energy by moving the supply to the source that needs the least lift."""
    return _SOURCES if (network.nodes.kind == NodeKind.RESERVOIR).sum() > 1 else ""


def _duties(network: Network, pressure: Floats) -> list[Floats]:
    """The flow and head at which pumps work against the lift at peak demand, largest first."""
    links, head = network.links, pressure + network.nodes.elevation
    found = []
    for pump in network.pumps:
        if 1 < (lift := head[links.end[pump.link]] - head[links.start[pump.link]]) < 1000:
            flow = pump.power / (9810 * lift)
            if pump.head_curve:
                flows, heads = traced(pump.head_curve)
                flow = float(np.interp(lift, heads[::-1], flows[::-1]))
            found += [np.array([flow, lift])] * bool(flow > 0)
    duties: list[Floats] = []
    for duty in sorted(found, key=lambda each: -each.prod()):
        if all(np.maximum(duty / other, other / duty).max() > _ALIKE for other in duties):
            duties.append(duty)
    return duties[:_MOST_DUTIES]
