"""The problem `pump_schedule`."""

from wdnopt_core import Floats, InputError, Network, Plan, Problem, Site, StartingSpec
from wdnopt_pumping.network.options import WEEK, ScheduleOptions
from wdnopt_pumping.selection.starting_spec import source_keys

_STARTING_KEYS = """\
{conditions}problem:
  type: pump_schedule
{settled}  step: 1 h
  # tariff: prices.csv      # your supplier's prices, for the objective `energy_cost`
objectives: [{objective}]

constraints:
  - {{type: max_starts, value: 6, no_worse_than_today: true}}    # a day
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {tolerance:<19}# by more than this
{tanks}{sources}"""
_ONE_DAY = "conditions: {duration: 24 h}\n\n"
_SETTLED = "  settled: true             # clock times and levels that repeat, week after week\n"
_TANK_KEYS = """\
  - type: min_tank_level
    share: 20%                    # of each tank's range: set the reserve that you must keep
    no_worse_than_today: true
    tolerance: {tolerance}
"""
_RECOVER = "  - tanks_recover           # each tank ends the day at least as full as it began\n"


class PumpSchedule(ScheduleOptions, Problem):
    """Choose when the pumps of an EPANET network run, or the tank levels that switch them."""

    name = "pump_schedule"
    default_objective = "energy_cost"
    extended_only = True
    role = "operates"

    @property
    def warm_up(self) -> int:
        return WEEK if self.settled else 0

    def prepare(self, site: Site) -> Plan:
        if any(each.is_build_cost for each in site.objectives) and len(site.problems) == 1:
            raise InputError("a schedule builds nothing. For the objective, use `energy_cost`.")
        if self.settled:
            from wdnopt_pumping.settled.plan import SettledPlan

            return SettledPlan(self, site)
        from wdnopt_pumping.network.plan import SchedulePlan

        return SchedulePlan(self, site)

    @classmethod
    def starting_spec(cls, network: Network, peak_pressure: Floats | None) -> StartingSpec | None:
        from wdnopt_pumping.settled.choosing import watchable_tanks

        has_patterns = any(len(pattern) > 1 for pattern in network.patterns)
        if not network.pumps:
            return StartingSpec.refused("schedule", "it has no pump")
        if not (network.times.duration or has_patterns):
            reason = "it has no patterns and no duration, so nothing varies through the day"
            return StartingSpec.refused("schedule", reason)
        metric, ids = network.units.metric, network.links.ids
        can_settle = any(
            pump.speed_pattern < 0 and watchable_tanks(network, ids[pump.link])
            for pump in network.pumps
        )
        tanks = _TANK_KEYS.format(tolerance="0.05 m" if metric else "0.2 ft")
        keys = _STARTING_KEYS.format(
            conditions="" if can_settle else _ONE_DAY,
            settled=_SETTLED if can_settle else "",
            objective="energy_cost" if any(pump.price for pump in network.pumps) else "energy",
            pressure="20 m" if metric else "35 psi",
            tolerance="1 m" if metric else "1.5 psi",
            tanks=tanks + _RECOVER * (not can_settle) if network.tanks else "",
            sources=source_keys(network),
        )
        return StartingSpec("schedule the pumps", keys, name="schedule")
