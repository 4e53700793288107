"""The spec that `wdnopt init` writes for pipe sizing."""

import math

import numpy as np

from wdnopt_core import Floats, Network, StartingSpec

_METRIC_SIZES = (100, 150, 200, 250, 300, 400, 500, 600, 800, 1000)
_CUSTOMARY_SIZES = (4, 6, 8, 10, 12, 16, 20, 24, 30, 36)
_USUAL_PRESSURE = 20.0

_KEYS = """\
problem:
  type: pipe_sizing
  pipes: all                # or a list of ids, {{pattern: "new*"}}, {{tag: planned}}
  catalogue:                # THESE PRICES ARE MADE UP: give your own, or a CSV or xlsx path
{rows}

objectives: [cost]          # [cost, network_resilience] gives a front

constraints:
  - {{type: min_pressure, value: {pressure}, nodes: {{with_demand: true}}}}
  # - {{type: max_velocity, value: {velocity}}}
{loading}"""
_LOADING = """
loading: peak               # the time of peak demand; `extended` checks the file's whole run
"""


def fitted_spec(network: Network, today: Floats | None) -> StartingSpec:
    units, links = network.units, network.links
    present = links.diameter[links.is_pipe & (links.diameter >= links.PLACEHOLDER_DIAMETER)]
    sizes = np.array(_METRIC_SIZES if units.metric else _CUSTOMARY_SIZES, dtype=np.float64)
    if len(present) and (largest := round(present.max() / units.factor("diameter"), 1)) > sizes[-1]:
        sizes = np.unique(np.r_[sizes, np.geomspace(sizes[-1], largest, 4).round(), largest])
    prices = 1000 * (sizes * units.factor("diameter")) ** 1.3 * units.factor("length")
    size_key, price_key = f"diameter_{units.label('diameter')}", f"cost_per_{units.label('length')}"

    # A limit that the network meets today, so that the first run has an answer.
    pressure = _USUAL_PRESSURE
    if today is not None and network.has_demand.any():
        pressure = float(np.clip(today[network.has_demand].min(), 0, pressure))
    keys = _KEYS.format(
        rows="\n".join(
            f"    - {{{size_key}: {size:g}, {price_key}: {price:.0f}}}"
            for size, price in zip(sizes, prices, strict=True)
        ),
        pressure=f"{math.floor(pressure / units.factor('pressure') + 1e-9)} {units.pressure}",
        velocity="2 m/s" if units.metric else "6.5 ft/s",
        loading=_LOADING if network.times.duration else "",
    )
    return StartingSpec("size the pipes", keys, "put your own prices in it", preference=10)
