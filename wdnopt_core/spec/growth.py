"""More demand in one part of the network."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import under
from wdnopt_core.inputs.options import Options
from wdnopt_core.inputs.quantity import Flow
from wdnopt_core.inputs.selection import NodeSelection
from wdnopt_core.model.network import Network

MOST_GROWTH = 1000
"""A greater factor on demand is a slip."""


class Growth(Options):
    """A change to the base demand of some junctions, which keep their patterns."""

    nodes: NodeSelection
    """Where the demand grows."""
    factor: Annotated[float, Field(ge=0, le=MOST_GROWTH)] | None = None
    """Multiplies their demand."""
    flow: Flow | None = None
    """Added in all, and shared equally among them."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.factor is None) == (self.flow is None):
            raise ValueError("give either a `factor`, such as 1.3, or a `flow`, such as `5 L/s`.")
        return self


def base_demands(network: Network) -> Floats:
    """By node."""
    demands = network.demands
    return np.bincount(demands.node, demands.base, len(network.nodes)).astype(np.float64)


def grown(
    growth: Sequence[Growth], network: Network, factor: float, given: Mapping[str, float]
) -> dict[str, float]:
    """The base demand of each junction that is `given` one, or that grows.

    `factor` multiplies the network's own demands first. The entries then apply in their order.
    """
    demand, is_set = base_demands(network) * factor, np.zeros(len(network.nodes), np.bool_)
    named = network.nodes.indices(given)
    demand[named], is_set[named] = list(given.values()), True
    for number, entry in enumerate(growth):
        with under("growth", number, "nodes"):
            chosen = entry.nodes.mask(network)
        if entry.factor is not None:
            demand[chosen] *= entry.factor
        elif entry.flow is not None and chosen.any():
            demand[chosen] += entry.flow.si(network.units) / chosen.sum()
        is_set |= chosen
    return {network.nodes.ids[node]: float(demand[node]) for node in np.flatnonzero(is_set)}
