"""Storage: the problem `tank_sizing`, and limits on what tanks hold and how it is renewed."""

from wdnopt_core import Component, hookimpl
from wdnopt_storage.limits import MinReserve, MinTurnover
from wdnopt_storage.problem import TankSizing

__all__ = ["MinReserve", "MinTurnover", "TankSizing"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [TankSizing, MinReserve, MinTurnover]
