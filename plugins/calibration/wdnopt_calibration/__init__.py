"""Calibration: make the model match the loggers, and say what is wrong in the field."""

from wdnopt_calibration.misfit import Misfit
from wdnopt_calibration.problem import Calibration
from wdnopt_core import Component, hookimpl

__all__ = ["Calibration", "Misfit"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Calibration, Misfit]
