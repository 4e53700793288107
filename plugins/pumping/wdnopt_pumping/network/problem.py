"""The problem `pump_schedule`."""

from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec
from wdnopt_pumping.network.options import ScheduleOptions

_STARTING_KEYS = """\
conditions: {{duration: 24 h}}

problem: {{type: pump_schedule, step: 1 h}}    # `triggers: existing` tunes tank levels instead
objectives: [{objective}]

constraints:
  - {{type: max_starts, value: 4}}
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {tolerance:<19}# by more than this
{tanks}"""
_TANK_KEYS = """\
  - {{type: min_tank_level, value: {floor}, no_worse_than_today: true}}
  - tanks_recover           # each tank ends the day at least as full as it began
"""


class PumpSchedule(ScheduleOptions, Problem):
    """Choose when the pumps of an EPANET network run, or the tank levels that switch them."""

    name = "pump_schedule"
    default_objective = "energy_cost"
    extended_only = True
    role = "operates"

    def prepare(self, site: Site) -> Plan:
        from wdnopt_pumping.network.plan import SchedulePlan

        return SchedulePlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        if not (network.pumps and network.times.duration):
            return None
        metric = network.units.metric
        tanks = _TANK_KEYS.format(floor="0.5 m" if metric else "1.5 ft")
        keys = _STARTING_KEYS.format(
            objective="energy_cost" if any(pump.price for pump in network.pumps) else "energy",
            pressure="20 m" if metric else "35 psi",
            tolerance="1 m" if metric else "1.5 psi",
            tanks=tanks if network.tanks else "",
        )
        return StartingSpec("schedule the pumps", keys, name="schedule")
