"""Pump scheduling: on any EPANET network, or on a volume balance of tanks."""

from wdnopt_core import Component, hookimpl
from wdnopt_pumping.network.problem import PumpSchedule
from wdnopt_pumping.network.tank_limits import NoTankShutoff, TanksRecover
from wdnopt_pumping.switching import MaxStarts, MinOffTime, MinOnTime, Starts

__all__ = [
    "MaxStarts",
    "MinOffTime",
    "MinOnTime",
    "NoTankShutoff",
    "PumpSchedule",
    "Starts",
    "TanksRecover",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [PumpSchedule, MaxStarts, MinOnTime, MinOffTime, TanksRecover, NoTankShutoff, Starts]
