"""A spec that runs as written, fitted to one network, for the user to edit."""

import json
import math

import numpy as np

from wdnopt_core.cli.inspection import peak_pressure
from wdnopt_core.model.network import Network

_METRIC_SIZES = (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_CUSTOMARY_SIZES = (4, 6, 8, 10, 12, 16, 20, 24, 30, 36)
_USUAL_PRESSURE = 20.0

_SPEC = """\
# Pipe sizing for {name}. `wdnopt check` validates this file, and `wdnopt run` optimises.
version: 1
network: {path}

problem:
  type: pipe_sizing
  pipes: all                # or a list of ids, {{pattern: "new*"}}, {{tag: planned}}
  catalogue:                # THESE PRICES ARE MADE UP: give your own, or a CSV or xlsx path
{rows}

objectives: [cost]          # [cost, network_resilience] gives a front

constraints:
  - {{type: min_pressure, value: {pressure}, nodes: {{with_demand: true}}}}
  # - {{type: max_velocity, value: {velocity}}}
{loading}
budget: {{seconds: 30}}       # and/or evaluations; with neither, until progress stalls
seed: 1
"""
_LOADING = """
loading: peak               # the time of peak demand; `extended` checks the file's whole run
"""
_PUMPING = """
# To schedule the pumps instead, drop `loading` and write:
# problem: {type: pump_schedule, step: 1 h}
# objectives: [energy_cost]
# constraints: [{type: max_starts, value: 3}, tanks_recover]
"""


def starting_spec(network: Network, path: str) -> str:
    units, links = network.units, network.links
    present = links.diameter[links.is_pipe & (links.diameter >= links.PLACEHOLDER_DIAMETER)]
    sizes = np.array(_METRIC_SIZES if units.metric else _CUSTOMARY_SIZES, dtype=np.float64)
    if len(present) and (largest := round(present.max() / units.factor("diameter"), 1)) > sizes[-1]:
        sizes = np.unique(np.r_[sizes, np.geomspace(sizes[-1], largest, 4).round(), largest])
    prices = 1000 * (sizes * units.factor("diameter")) ** 1.3 * units.factor("length")
    size_key, price_key = f"diameter_{units.label('diameter')}", f"cost_per_{units.label('length')}"

    # A limit that the network meets today, so that the first run has an answer.
    pressure, today = _USUAL_PRESSURE, peak_pressure(network)
    if today is not None and network.has_demand.any():
        pressure = float(np.clip(today[network.has_demand].min(), 0, pressure))
    text = _SPEC.format(
        name=json.dumps(network.source.name.rpartition("/")[2], ensure_ascii=False),
        path=json.dumps(path, ensure_ascii=False),
        rows="\n".join(
            f"    - {{{size_key}: {size:g}, {price_key}: {price:.0f}}}"
            for size, price in zip(sizes, prices, strict=True)
        ),
        pressure=f"{math.floor(pressure / units.factor('pressure') + 1e-9)} {units.pressure}",
        velocity="2 m/s" if units.metric else "6.5 ft/s",
        loading=_LOADING if network.times.duration else "",
    )
    return text + (_PUMPING if network.pumps and network.times.duration else "")
