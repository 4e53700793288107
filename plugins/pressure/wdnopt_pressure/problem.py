"""The problem `pressure_valves`."""

import math

from wdnopt_core import (
    Floats,
    HydrantTest,
    Network,
    Plan,
    Problem,
    Site,
    StartingSpec,
    clock,
    period,
)
from wdnopt_pressure.options import ValveOptions

_USUAL_LIMIT = 20.0
_STARTING_KEYS = """\
{conditions}problem:
  type: pressure_valves
  new_valves: {count}
  on_feeds: false           # none on a pumping main, or on a main that feeds a tank
  min_flow: {flow:<16}# none that passes next to nothing
  min_drop: {drop:<16}# none that takes off next to nothing
  setting_step: {step:<12}# settings are rounded up to this,
  margin: {step:<18}# and keep this much above the limit
{night}objectives:
  - {objective}
constraints:
  - type: min_pressure
    value: {limit}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {step:<19}# by more than this
{fires}"""
_A_WEEK = """\
conditions: {duration: 168 h}     # a valve can take days to drain a tank
"""
_ESTIMATE = "{type: leakage, loss_share: 30%}    # SAMPLE LOSS: the share of the demand that leaks"
_A_DAY = """\
conditions: {duration: 24 h}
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
        if peak_pressure is None or not network.links.is_pipe.any():
            return None
        units, has_night = network.units, bool(period(network) and not network.tanks)
        if not (peak_pressure[network.has_demand] > _USUAL_LIMIT).any():
            reason = f"no consumer has over {units.show(_USUAL_LIMIT, 'pressure')} to take off"
            return StartingSpec.refused("leakage", reason)
        fires = HydrantTest.starting_keys(network)
        if has_night:
            fires += HydrantTest.starting_keys(network, _quietest(network)).split("\n", 1)[1]
        conditions = _A_DAY if period(network) and not network.times.duration else ""
        keys = _STARTING_KEYS.format(
            conditions=_A_WEEK if network.tanks and period(network) else conditions,
            count=3 if network.tanks else 2,
            flow="0.3 L/s" if units.metric else "5 gpm",
            drop="2 m" if units.metric else "3 psi",
            step="0.5 m" if units.metric else "1 psi",
            night="  day_and_night: true\n" * has_night,
            fires=fires,
            objective="leakage" if network.has_leaks else _ESTIMATE,
            limit=f"{math.ceil(_USUAL_LIMIT / units.factor('pressure'))} {units.pressure}",
        )
        return StartingSpec("lower the pressure with valves", keys, preference=-5, name="leakage")


def _quietest(network: Network) -> str:
    """The time of least demand, when a valve has its night setting."""
    times = range(0, period(network), network.times.pattern_step)
    return clock(min(times, key=lambda time: network.demand_at(time).sum()))
