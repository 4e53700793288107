"""Which pipes matter to a node or a pipe, from the adjoint of the linearised network."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdnopt_core import Batch, Context, Floats, LinkKind, PipeChoices
from wdnopt_sizing.reinforcing.trials import Requirement

_LEAST_FLOW, _LEAST_LOSS = 1e-4, 1e-3
_GROUNDING, _HELD = 1e-9, 1e6
# A pump's lift falls by this share for each share more flow, on EPANET's one-point curve.
_PUMP_DROOP = 2 / 3


class Influence:
    def __init__(self, context: Context, choices: PipeChoices) -> None:
        self._network = network = context.network
        self._head_loss = context.head_loss
        links, pipes = network.links, context.plan.levers.pipes
        ends = np.sort(np.column_stack([links.start, links.end]), axis=1)
        pairs, self._pair = np.unique(ends, axis=0, return_inverse=True)
        self._start, self._end = pairs.T
        # A pipe and its duplicate join the same pair of nodes, which counts once.
        owned = np.unique(np.column_stack([choices.variable, self._pair[pipes]]), axis=0)
        shape = (len(choices.cost), len(pairs))
        self._by_variable = sparse.csr_array((np.ones(len(owned)), tuple(owned.T)), shape=shape)

    def on(self, design: Batch, requirements: Sequence[Requirement]) -> tuple[Floats, Floats]:
        """Each has shape (variables, requirements).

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
        """By pair of nodes and requirement: the flow for each unit that is drawn there."""
        links, count = self._network.links, len(self._network.nodes)
        by_link, held = self._conductance(design, step)
        conductance, start, end = np.bincount(self._pair, by_link), self._start, self._end
        diagonal = np.bincount(np.r_[start, end], np.tile(conductance, 2), count) + held
        nodes = np.arange(count)
        entries = np.r_[-conductance, -conductance, diagonal]
        matrix = sparse.csc_array((entries, (np.r_[start, end, nodes], np.r_[end, start, nodes])))
        drawn = np.zeros((count, len(requirements)))
        for column, (limit, _, element) in enumerate(requirements):
            if limit is not None and limit.on_nodes:
                drawn[element, column] = 1
            elif limit is not None:
                drawn[[links.start[element], links.end[element]], column] = 1, -1
        options = {"SymmetricMode": True}
        factors = splu(matrix, "MMD_AT_PLUS_A", 0, relax=1, panel_size=1, options=options)
        fall = factors.solve(drawn)
        return np.asarray(conductance[:, None] * (fall[end] - fall[start]))

    def _conductance(self, design: Batch, step: int) -> tuple[Floats, Floats]:
        """Of each link, and from each node to a head that does not move."""
        network, links, solved = self._network, self._network.links, design.hydraulics
        head, flow = solved.head[0, step], np.abs(solved.flow[0, step])
        loss = np.abs(head[links.start] - head[links.end])
        is_shut = (flow == 0) & ((loss > _LEAST_LOSS) | ~design.is_open[0])
        flow = np.maximum(flow, _LEAST_FLOW)
        slope = (
            np.where(links.kind == LinkKind.PUMP, _PUMP_DROOP, 2) * loss.clip(_LEAST_LOSS) / flow
        )
        pipes = np.flatnonzero(links.is_pipe & ~is_shut)
        sizes = (links.length[pipes], design.diameter[0, pipes], design.roughness[0, pipes])
        friction = self._head_loss.loss(flow[pipes], *sizes)
        slope[pipes] = (self._head_loss.exponent * friction / flow[pipes]).clip(_LEAST_LOSS)

        is_reducing = (links.kind == LinkKind.PRV) & ~is_shut & (loss > 10 * _LEAST_LOSS)
        held = np.where(network.nodes.is_junction, _GROUNDING, _HELD)
        held[links.end[is_reducing]] = _HELD
        return np.where(is_shut | is_reducing, 0, 1 / slope), held
