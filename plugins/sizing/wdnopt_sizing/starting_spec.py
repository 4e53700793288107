"""The specs that `wdnopt init` writes: for new pipes, for growth, and for fire flow."""

import json

import numpy as np

from wdnopt_core import Floats, HydrantTest, Network, StartingSpec, period
from wdnopt_sizing.phases.starting_spec import phased_specs

_METRIC_SIZES = (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_CUSTOMARY_SIZES = (4, 6, 8, 10, 12, 16, 20, 24, 30, 36)
_LEAST_USUAL_PRESSURE = 20.0
_MOST_PLACEHOLDERS = 0.02
"""As a share of the pipes."""
_SAMPLE_FIXED_COST = 5000
"""About the price of 100 m of the smallest main in the sample catalogue."""
_ADVICE = "put your own prices and limits in it"

_CATALOGUE = """\
  catalogue:                # SAMPLE PRICES: give your own, or the path of a CSV or xlsx file
{rows}
"""
_NEW_PIPES = """\
problem:
  type: pipe_sizing
  pipes: all                # or a list of ids, {{pattern: "new*"}}, {{tag: planned}}
{catalogue}
objectives: [cost]          # [cost, network_resilience] gives a front

constraints:
  - {{type: min_pressure, value: {pressure}, nodes: {{with_demand: true}}}}
  # - {{type: max_velocity, value: {velocity}}}
{loading}"""
_WORKS = """\
problem:
  type: pipe_sizing
{works_options}
objectives: [cost]
"""
_WORKS_OPTIONS = """\
  works:
    - pipes: {pipes:<14} # or a list of ids, {{tag: cast_iron}}, {{max_diameter: {size}}}
      actions: [leave, upsize]    # no pipe gets narrower; `duplicate` lays a second one
  min_diameter: {least_size:<11} # the least size that is laid
  projects:                 # works that meet are one project
    fixed_cost: {fixed_cost:<11} # SAMPLE PRICE: to set up each project
    min_length: {min_length}
{catalogue}"""
_GROWTH = """\
conditions:
  demand_factor: 1.2        # SAMPLE GROWTH: every demand rises by 20%
{period}
{works}
{growth_limits}"""
_GROWTH_LIMITS = """\
constraints:
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {tolerance:<19}# by more than this
{over_time}"""
_FIRE = """\
{works}
constraints:
  - type: min_pressure      # during the fire
    value: {fire_pressure}
    nodes:
      with_demand: true
{excluded}
loading:
  - name: fire              # at the time of peak demand, at each of these nodes in turn
    fire_flow: {{flow: {fire_flow}, nodes: {hydrants}}}    # SAMPLE FLOW
"""
_PEAK = """
loading: peak               # the time of peak demand; `extended` checks the file's whole run
"""
_DAY = """\
  duration: 24 h
"""
_THROUGH_THE_DAY = """\
  - {{type: min_tank_level, above_least: {floor}, no_worse_than_today: true}}

loading: extended           # every time step; `peak` is far quicker, but tanks are then not checked
"""


def fitted_specs(network: Network, today: Floats | None) -> list[StartingSpec]:
    units, links = network.units, network.links
    if not links.is_pipe.any():
        return []

    def either(metric: str, customary: str) -> str:
        return metric if units.metric else customary

    catalogue, (fire_flow, fire_pressure) = _catalogue(network), HydrantTest.usual(units)
    is_placeholder = links.is_pipe & (links.diameter < links.PLACEHOLDER_DIAMETER)
    # In a network that is built, a few such pipes are a modeller's devices, and no mains.
    devices = json.dumps([links.ids[pipe] for pipe in np.flatnonzero(is_placeholder)])
    pipes = f"{{exclude: {devices}}}" if is_placeholder.any() else "all"
    conditions, over_time = "", _PEAK
    if network.tanks and period(network):
        conditions = _DAY
        over_time = _THROUGH_THE_DAY.format(floor=either("0.5 m", "1.5 ft"))
    works_options = _WORKS_OPTIONS.format(
        catalogue=catalogue,
        pipes=pipes,
        size=either("200 mm", "8 in"),
        least_size=either("100 mm", "6 in"),
        fixed_cost=_SAMPLE_FIXED_COST,
        min_length=either("100 m", "300 ft"),
    )
    values = {
        "catalogue": catalogue,
        "works": _WORKS.format(works_options=works_options),
        "works_options": works_options,
        "pressure": either("20 m", "35 psi"),
        "tolerance": either("1 m", "1.5 psi"),
        "velocity": either("2 m/s", "6.5 ft/s"),
        "fire_pressure": fire_pressure,
        "fire_flow": fire_flow,
        "loading": _PEAK,
        "period": conditions,
        "over_time": over_time,
    }
    is_new = is_placeholder.sum() > _MOST_PLACEHOLDERS * links.is_pipe.sum()
    if today is None or is_new or not network.has_demand.any():
        reason = "its pipes have placeholder diameters" if is_new else "no node has a demand"
        jobs = (
            ("reinforce", "fire_flow", "phases", "master_plan")
            if is_new or today is not None
            else ()
        )
        refused = (StartingSpec.refused(job, reason) for job in jobs)
        return [_new_pipes(values, preference=10), *refused]

    # Every pipe may change here, so the limit is one that the network can meet.
    least = float(np.clip(today[network.has_demand].min(), 0, _LEAST_USUAL_PRESSURE))
    least /= units.factor("pressure")
    values |= _fire_nodes(network, today) | {"growth_limits": _GROWTH_LIMITS.format(**values)}
    growth, fire = _GROWTH.format(**values), _FIRE.format(**values)
    return [
        StartingSpec("reinforce it for growth", growth, _ADVICE, 10, "reinforce"),
        StartingSpec("reinforce it for fire flow", fire, _ADVICE, 1, "fire_flow"),
        *phased_specs(network, values, _ADVICE),
        _new_pipes(values | {"pressure": f"{int(least + 1e-9)} {units.pressure}"}, preference=-10),
    ]


def _fire_nodes(network: Network, today: Floats) -> dict[str, str]:
    """A node beside a tank or before a pump has a low pressure, which no pipe can raise."""
    low = np.flatnonzero(network.has_demand & (today < _LEAST_USUAL_PRESSURE))
    if not 0 < len(low) < network.has_demand.sum():
        return {"excluded": "", "hydrants": "{with_demand: true}"}
    ids = json.dumps([network.nodes.ids[node] for node in low], ensure_ascii=False)
    return {
        "excluded": f"      # These have a low pressure with no fire.\n      exclude: &low {ids}\n",
        "hydrants": "{with_demand: true, exclude: *low}",
    }


def _new_pipes(values: dict[str, str], preference: int) -> StartingSpec:
    keys = _NEW_PIPES.format(**values)
    return StartingSpec("size every pipe as new", keys, _ADVICE, preference, "size")


def _catalogue(network: Network) -> str:
    """The usual sizes, and larger ones where the network has larger pipes."""
    units, links = network.units, network.links
    present = links.diameter[links.is_pipe & (links.diameter >= links.PLACEHOLDER_DIAMETER)]
    sizes = np.array(_METRIC_SIZES if units.metric else _CUSTOMARY_SIZES, dtype=np.float64)
    if len(present) and (largest := round(present.max() / units.factor("diameter"), 1)) > sizes[-1]:
        sizes = np.unique(np.r_[sizes, np.geomspace(sizes[-1], largest, 4).round(), largest])
    prices = 1000 * (sizes * units.factor("diameter")) ** 1.3 * units.factor("length")
    size_key, price_key = f"diameter_{units.label('diameter')}", f"cost_per_{units.label('length')}"
    rows = (
        f"    - {{{size_key}: {size:g}, {price_key}: {price:.0f}}}"
        for size, price in zip(sizes, prices, strict=True)
    )
    return _CATALOGUE.format(rows="\n".join(rows))
