"""Limits on pressure, head, velocity, head loss and tank levels."""

from wdnopt_constraints.links import MaxUnitHeadLoss, MaxVelocity, MinVelocity
from wdnopt_constraints.nodes import MaxPressure, MinHead, MinPressure
from wdnopt_constraints.tanks import MaxTankLevel, MinTankLevel
from wdnopt_core import Component, hookimpl

__all__ = [
    "MaxPressure",
    "MaxTankLevel",
    "MaxUnitHeadLoss",
    "MaxVelocity",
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
    ]
