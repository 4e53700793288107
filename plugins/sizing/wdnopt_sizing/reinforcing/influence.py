"""Which pipes matter to a node or a pipe, from the adjoint of the linearised network."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from wdnopt_core import Batch, Context, Floats, PipeChoices, Scenario
from wdnopt_numerics.linearised import LinearisedNetwork
from wdnopt_sizing.reinforcing.trials import Requirement

_LEAST_FLOW = 1e-4


class Influence:
    def __init__(self, context: Context, choices: PipeChoices) -> None:
        self._head_loss = context.head_loss
        self._links, pipes = context.network.links, context.plan.levers.pipes
        links = self._links
        ends = np.sort(np.column_stack([links.start, links.end]), axis=1)
        pairs, self._pair = np.unique(ends, axis=0, return_inverse=True)
        self._start, self._end = pairs.T
        direction = np.where(links.start == ends[:, 0], 1.0, -1.0)
        self._by_pair = sparse.csr_array((direction, (self._pair, np.arange(len(links)))))
        # A pipe and its duplicate join the same pair of nodes, which counts once.
        owned = np.unique(np.column_stack([choices.variable, self._pair[pipes]]), axis=0)
        shape = (len(choices.cost), len(pairs))
        self._by_variable = sparse.csr_array((np.ones(len(owned)), tuple(owned.T)), shape=shape)

    def on(
        self, design: Batch, scenario: Scenario, requirements: Sequence[Requirement]
    ) -> tuple[Floats, Floats]:
        """For a design that is solved in a scenario: two arrays by variable and requirement.

        The first is the share of a little more water, drawn there, that the variable's pipes
        would carry. The second is what would be gained there if they lost no head.
        """
        shape = (len(self._start), len(requirements))
        share, gain = np.zeros(shape), np.zeros(shape)
        for step in {each.step for each in requirements}:
            columns = [number for number, each in enumerate(requirements) if each.step == step]
            head = design.hydraulics.head[0, step]
            carried = self._carried(design, step, [requirements[each] for each in columns])
            share[:, columns] = np.abs(carried)
            gain[:, columns] = carried * (head[self._start] - head[self._end])[:, None]
            for column in columns:
                limit = requirements[column].limit
                if limit is None or limit.measure in ("level", "water_age"):
                    # Nothing is known of it, so the pipes that carry and lose the most may help.
                    flow = np.bincount(self._pair, np.abs(design.hydraulics.flow[0, step]))
                    share[:, column] = flow / max(flow.max(), _LEAST_FLOW)
                    gain[:, column] = share[:, column] * abs(head[self._start] - head[self._end])
                elif not limit.on_nodes or limit.side == "max":
                    gain[:, column] = np.abs(gain[:, column])
        return self._by_variable @ share, self._by_variable @ gain

    def _carried(self, design: Batch, step: int, requirements: list[Requirement]) -> Floats:
        """By pair of nodes and requirement: the head won there for each metre less that is lost."""
        links = self._links
        weights = np.zeros((len(design.network.nodes), len(requirements)))
        for column, (limit, _, element) in enumerate(requirements):
            if limit is not None and limit.on_nodes:
                weights[element, column] = 1
            elif limit is not None:
                weights[[links.start[element], links.end[element]], column] = 1, -1
        network = LinearisedNetwork(design, step, self._head_loss, _LEAST_FLOW)
        return np.asarray(self._by_pair @ -network.sensitivity(weights).to_loss)
