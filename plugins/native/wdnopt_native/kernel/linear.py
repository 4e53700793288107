"""Sparse elimination of the hubs' linear equations, by the star-mesh transform.

A pivot is a sum of conductances and never a difference (Grassmann, Taksar and Heyman, 1985), so
nothing cancels where a closed pipe meets an open valve that conducts 1e15 times as well.
"""

from wdnopt_native.kernel.data import Pattern
from wdnopt_native.kernel.lanes import multiply_add
from wdnopt_native.kernel.memory import System
from wdnopt_numerics.compiling import compiled


@compiled
def eliminate(pattern: Pattern, system: System) -> None:
    """Remove each hub in turn: neighbours i and j gain a conductance c_i c_j / Σ c between them."""
    conductance, surplus, pair = system.conductance, system.surplus, 0
    for hub in range(len(pattern.first) - 1):
        first, last = pattern.first[hub], pattern.first[hub + 1]
        total = grounding = conductance[hub]
        for slot in range(first, last):
            total += conductance[slot]
        inverse, excess = 1.0 / total, surplus[hub]
        for slot in range(first, last):
            share, neighbour = conductance[slot] * inverse, pattern.neighbour[slot]
            conductance[neighbour] = multiply_add(share, grounding, conductance[neighbour])
            surplus[neighbour] = multiply_add(share, excess, surplus[neighbour])
            for other in range(slot + 1, last):
                fill = pattern.fill[pair]
                conductance[fill] = multiply_add(share, conductance[other], conductance[fill])
                pair += 1
            conductance[slot] = share
        system.rise[hub] = excess * inverse


@compiled
def substitute(pattern: Pattern, system: System) -> None:
    """From the last hub back, each adds its shares of its later neighbours' rises."""
    for hub in range(len(pattern.first) - 2, -1, -1):
        rise = system.rise[hub]
        for slot in range(pattern.first[hub], pattern.first[hub + 1]):
            later = system.rise[pattern.neighbour[slot]]
            rise = multiply_add(system.conductance[slot], later, rise)
        system.rise[hub] = rise
