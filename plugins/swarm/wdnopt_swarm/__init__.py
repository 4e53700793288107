"""Particle swarm solvers, on pyswarms."""

from wdnopt_core import Component, hookimpl
from wdnopt_swarm.binary import Bpso, BpsoKhanesar
from wdnopt_swarm.continuous import Pso

__all__ = ["Bpso", "BpsoKhanesar", "Pso"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Pso, Bpso, BpsoKhanesar]
