"""The problem `pump_schedule`."""

from wdnopt_core import Floats, Network, Plan, Problem, Site, StartingSpec
from wdnopt_pumping.network.options import ScheduleOptions

_STARTING_KEYS = """\
problem: {{type: pump_schedule, step: 1 h}}
objectives: [{objective}]
constraints: [{{type: max_starts, value: 3}}{tanks}]
"""


class PumpSchedule(ScheduleOptions, Problem):
    """Choose when the pumps of an EPANET network run, or the tank levels that switch them."""

    name = "pump_schedule"
    default_objective = "energy_cost"
    extended_only = True

    def prepare(self, site: Site) -> Plan:
        from wdnopt_pumping.network.plan import SchedulePlan

        return SchedulePlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        if not (network.pumps and network.times.duration):
            return None
        keys = _STARTING_KEYS.format(
            objective="energy_cost" if any(pump.price for pump in network.pumps) else "energy",
            tanks=", tanks_recover" if network.tanks else "",
        )
        return StartingSpec("schedule the pumps", keys)
