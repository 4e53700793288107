"""The problem `tank_schedule`."""

from wdnopt_core import Plan, Problem, Site
from wdnopt_pumping.tanks.options import TankOptions


class TankSchedule(TankOptions, Problem):
    """Choose when pumps fill tanks, by a balance of volumes. It needs no network file.

    The model is that of Miquelin (2019). In its tables a flow, cost or loss may vary over time:
    in place of a column such as `flow_m3_per_h`, give `flow_profile`, which names a column of
    `profiles`.
    """

    name = "tank_schedule"
    needs_network = False

    def prepare(self, site: Site) -> Plan:
        from wdnopt_pumping.tanks.plan import TankPlan
        from wdnopt_pumping.tanks.reading import read_system

        return TankPlan(read_system(self, site.note), self.switch_margin, site.constraints)
