"""District metered areas: the problem `districts`, and limits on a district's size."""

from wdnopt_core import Component, hookimpl
from wdnopt_districts.limits.sizes import (
    MaxDistrictConnections,
    MaxDistrictDemand,
    MaxDistrictLength,
    MinDistrictConnections,
    MinDistrictDemand,
    MinDistrictLength,
)
from wdnopt_districts.problem import Districts

__all__ = [
    "Districts",
    "MaxDistrictConnections",
    "MaxDistrictDemand",
    "MaxDistrictLength",
    "MinDistrictConnections",
    "MinDistrictDemand",
    "MinDistrictLength",
]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [
        Districts,
        MaxDistrictLength,
        MinDistrictLength,
        MaxDistrictDemand,
        MinDistrictDemand,
        MaxDistrictConnections,
        MinDistrictConnections,
    ]
