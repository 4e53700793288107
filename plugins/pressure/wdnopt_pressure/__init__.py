"""Pressure management: the problem `pressure_valves`, its solver, and `mean_pressure`."""

from wdnopt_core import Component, hookimpl
from wdnopt_pressure.mean_pressure import MeanPressure
from wdnopt_pressure.problem import PressureValves

__all__ = ["MeanPressure", "PressureValves"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [PressureValves, MeanPressure]
