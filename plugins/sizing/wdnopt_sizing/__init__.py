"""Pipe sizing: new pipes, expansion and rehabilitation."""

from wdnopt_core import Component, Future, Phase, hookimpl
from wdnopt_sizing.options import Treatment, Work
from wdnopt_sizing.problem import PipeSizing
from wdnopt_sizing.reinforcing.solver import Reinforcement

__all__ = ["Future", "Phase", "PipeSizing", "Reinforcement", "Treatment", "Work"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [PipeSizing, Reinforcement]
