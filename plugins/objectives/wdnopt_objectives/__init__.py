"""Objectives: cost, resilience, leakage and energy; their weighted sums; and bounds on them."""

from wdnopt_core import Component, hookimpl
from wdnopt_objectives.combining import ObjectiveLimit, Term, Weighted
from wdnopt_objectives.cost import Cost
from wdnopt_objectives.energy import Energy, EnergyCost
from wdnopt_objectives.leakage import Leakage
from wdnopt_objectives.lifetime import LifetimeCost
from wdnopt_objectives.resilience import (
    MinPressureSurplus,
    ModifiedResilience,
    NetworkResilience,
    Todini,
)

__all__ = [
    "Cost",
    "Energy",
    "EnergyCost",
    "Leakage",
    "LifetimeCost",
    "MinPressureSurplus",
    "ModifiedResilience",
    "NetworkResilience",
    "ObjectiveLimit",
    "Term",
    "Todini",
    "Weighted",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [
        Cost,
        LifetimeCost,
        Todini,
        NetworkResilience,
        ModifiedResilience,
        MinPressureSurplus,
        Leakage,
        Energy,
        EnergyCost,
        Weighted,
        ObjectiveLimit,
    ]
