"""The problem `pump_schedule`."""

from wdnopt_core import Plan, Problem, Site
from wdnopt_pumping.network.options import ScheduleOptions


class PumpSchedule(ScheduleOptions, Problem):
    """Choose when the pumps of an EPANET network run, or the tank levels that switch them."""

    name = "pump_schedule"
    default_objective = "energy_cost"
    extended_only = True

    def prepare(self, site: Site) -> Plan:
        from wdnopt_pumping.network.plan import SchedulePlan

        return SchedulePlan(self, site)
