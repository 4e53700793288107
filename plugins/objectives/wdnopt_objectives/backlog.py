"""The objective `failure_years`."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from wdnopt_core import Batch, Context, Floats, Goal, Objective, Score, Table, under


class FailureYears(Objective):
    """The hydrants, nodes and pipes that break a limit with a `by_year`, times the years they do.

    Of two plans that it finds equal, the cheaper is taken.
    """

    name = "failure_years"
    since_api = 4

    weight: Literal["equal", "demand"] = "equal"
    """With `demand`, a node or a hydrant counts by its demand, as a multiple of the mean."""
    weights: Table | None = None
    """Or the columns `id` and `weight`, for nodes and hydrants. Any other counts as 1."""

    @model_validator(mode="after")
    def _has_one_weight(self) -> Self:
        if self.weights is not None and self.weight == "demand":
            raise ValueError("give either `weight: demand` or `weights`.")
        return self

    @property
    def goal(self) -> Goal:
        return Goal(name=self.label, sense="min", gain="Avoided")

    def needs(self) -> frozenset[str]:
        return frozenset({"backlog"})

    def prepare(self, context: Context) -> Score:
        backlog, by_node = context.backlog, self._by_node(context)
        assert backlog is not None

        def score(batch: Batch) -> Floats:
            return np.asarray((backlog.failing(batch) * _costs(context, by_node)).sum(axis=(1, 2)))

        return score

    def failure_costs(self, context: Context) -> Floats:
        return _costs(context, self._by_node(context))

    def _by_node(self, context: Context) -> Floats:
        network = context.network
        weights = np.ones(len(network.nodes))
        if self.weights is not None:
            with under("weights"):
                listed = self.weights.elements(network.nodes)
                weights[listed] = self.weights.numbers("weight", sign="not negative")
        elif self.weight == "demand":
            demand = np.bincount(network.demands.node, network.demands.base, len(weights))
            if (demand > 0).any():
                relative = demand.clip(min=0) / demand[demand > 0].mean()
                weights = np.where(network.nodes.is_junction, relative, 1.0)
        return weights


def _costs(context: Context, by_node: Floats) -> Floats:
    backlog, nodes = context.backlog, context.network.nodes
    assert backlog is not None
    weights = [
        by_node[nodes.index(entry.id)] if entry.kind in ("hydrant", "node") else 1.0
        for entry in backlog.entries
    ]
    return np.outer(backlog.years, weights)
