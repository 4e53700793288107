"""Pump scheduling: on any EPANET network, or on a volume balance of tanks."""

from wdnopt_core import Component, hookimpl
from wdnopt_pumping.network.tank_limits import NoTankShutoff, TanksRecover
from wdnopt_pumping.operator.reporter import OperatorPage
from wdnopt_pumping.power_cut.constraint import PowerCut
from wdnopt_pumping.schedule import PumpSchedule
from wdnopt_pumping.selection.problem import PumpSelection
from wdnopt_pumping.sources import OperatingCost
from wdnopt_pumping.stations import MaxPower, MaxPumpsRunning, RunsOnlyWith
from wdnopt_pumping.switching import MaxStarts, MinOffTime, MinOnTime, Starts
from wdnopt_pumping.tanks.problem import TankSchedule

__all__ = [
    "MaxPower",
    "MaxPumpsRunning",
    "MaxStarts",
    "MinOffTime",
    "MinOnTime",
    "NoTankShutoff",
    "OperatingCost",
    "OperatorPage",
    "PowerCut",
    "PumpSchedule",
    "PumpSelection",
    "RunsOnlyWith",
    "Starts",
    "TankSchedule",
    "TanksRecover",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [
        PumpSchedule,
        PumpSelection,
        TankSchedule,
        MaxStarts,
        MinOnTime,
        MinOffTime,
        RunsOnlyWith,
        MaxPumpsRunning,
        MaxPower,
        TanksRecover,
        NoTankShutoff,
        PowerCut,
        Starts,
        OperatingCost,
        OperatorPage,
    ]
