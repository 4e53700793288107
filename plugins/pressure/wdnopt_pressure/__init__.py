"""Pressure management: the problem `pressure_valves`, its solver, and `mean_pressure`."""

from wdnopt_core import Component, hookimpl
from wdnopt_pressure.mean_pressure import MeanPressure
from wdnopt_pressure.problem import PressureValves
from wdnopt_pressure.solver import ValveSearch

__all__ = ["MeanPressure", "PressureValves", "ValveSearch"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [PressureValves, MeanPressure, ValveSearch]
