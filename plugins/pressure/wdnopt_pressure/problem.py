"""The problem `pressure_valves`."""

import math

from wdnopt_core import Floats, LinkKind, Network, Plan, Problem, Site, StartingSpec
from wdnopt_pressure.options import ValveOptions

_USUAL_LIMIT = 20.0
_STARTING_KEYS = """\
problem: {{type: pressure_valves, new_valves: {count}{step}}}
objectives: [{objective}]
constraints:
  - type: min_pressure
    value: {limit}
    nodes: {{with_demand: true}}
    no_worse_than_today: true
"""


class PressureValves(ValveOptions, Problem):
    """Set the pressure-reducing valves that exist, and choose pipes for new ones."""

    name = "pressure_valves"
    since_api = 3
    default_objective = "mean_pressure"
    steady_at_peak = True

    def prepare(self, site: Site) -> Plan:
        from wdnopt_pressure.plan import ValvePlan

        return ValvePlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        if peak_pressure is None or not (network.has_demand.any() and network.links.is_pipe.any()):
            return None
        if peak_pressure[network.has_demand].max() <= _USUAL_LIMIT:
            return None
        units = network.units
        keys = _STARTING_KEYS.format(
            count=1 if (network.links.kind == LinkKind.PRV).any() else 2,
            step=", day_and_night: true" if network.times.duration else "",
            objective="leakage" if network.has_leaks else "mean_pressure",
            limit=f"{math.ceil(_USUAL_LIMIT / units.factor('pressure'))} {units.pressure}",
        )
        return StartingSpec("lower the pressure with valves", keys, preference=-5, name="leakage")
