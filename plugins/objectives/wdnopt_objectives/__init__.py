"""Objectives: cost, resilience, bursts, leakage, energy and water age; sums and bounds of them."""

from wdnopt_core import Component, Reliability, hookimpl
from wdnopt_objectives.backlog import FailureYears
from wdnopt_objectives.carbon import Carbon
from wdnopt_objectives.combining import ObjectiveLimit, Term, Weighted
from wdnopt_objectives.cost import Cost
from wdnopt_objectives.criticality.objective import UnservedDemand
from wdnopt_objectives.criticality.problem import Criticality
from wdnopt_objectives.criticality.renewal import BurstCost
from wdnopt_objectives.criticality.repair import Repair
from wdnopt_objectives.energy import Energy, EnergyCost
from wdnopt_objectives.leakage import Leakage
from wdnopt_objectives.lifetime import LifetimeCost, YearlyCost
from wdnopt_objectives.resilience import (
    MinPressureSurplus,
    ModifiedResilience,
    NetworkResilience,
    Todini,
)
from wdnopt_objectives.water_age import WaterAge

__all__ = [
    "BurstCost",
    "Carbon",
    "Cost",
    "Criticality",
    "Energy",
    "EnergyCost",
    "FailureYears",
    "Leakage",
    "LifetimeCost",
    "MinPressureSurplus",
    "ModifiedResilience",
    "NetworkResilience",
    "ObjectiveLimit",
    "Repair",
    "Term",
    "Todini",
    "UnservedDemand",
    "WaterAge",
    "Weighted",
    "YearlyCost",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [
        Cost,
        LifetimeCost,
        YearlyCost,
        Carbon,
        FailureYears,
        BurstCost,
        Todini,
        NetworkResilience,
        ModifiedResilience,
        MinPressureSurplus,
        Reliability,
        UnservedDemand,
        Leakage,
        Energy,
        EnergyCost,
        WaterAge,
        Weighted,
        ObjectiveLimit,
        Criticality,
        Repair,
    ]
