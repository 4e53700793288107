"""Limits on pressure, head, velocity, head loss, flow, fires, sources, tanks and water age."""

from wdnopt_constraints.fire_flow import KeepFireFlow
from wdnopt_constraints.flows import MaxFlow, MinFlow
from wdnopt_constraints.links import MaxUnitHeadLoss, MaxVelocity, MinVelocity
from wdnopt_constraints.nodes import MaxPressure, MaxWaterAge, MinHead, MinPressure
from wdnopt_constraints.sources import MaxSourceFlow, MaxSourceShift, MaxSourceVolume
from wdnopt_constraints.tanks import MaxTankLevel, MinTankLevel
from wdnopt_core import Component, hookimpl

__all__ = [
    "KeepFireFlow",
    "MaxFlow",
    "MaxPressure",
    "MaxSourceFlow",
    "MaxSourceShift",
    "MaxSourceVolume",
    "MaxTankLevel",
    "MaxUnitHeadLoss",
    "MaxVelocity",
    "MaxWaterAge",
    "MinFlow",
    "MinHead",
    "MinPressure",
    "MinTankLevel",
    "MinVelocity",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [
        MinPressure,
        MaxPressure,
        MinHead,
        MinVelocity,
        MaxVelocity,
        MaxUnitHeadLoss,
        MinTankLevel,
        MaxTankLevel,
        MaxWaterAge,
        MaxFlow,
        MinFlow,
        MaxSourceFlow,
        MaxSourceVolume,
        MaxSourceShift,
        KeepFireFlow,
    ]
