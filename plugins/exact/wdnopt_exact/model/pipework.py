"""A sizing study as flat arrays. Loading cases lie side by side, as if separate networks."""

from functools import cached_property
from typing import cast

import numpy as np

from wdnopt_core import Bools, Context, Floats, Ints, LinkKind, OffersPipeChoices
from wdnopt_exact.model.curves import Curves
from wdnopt_exact.model.loops import Chains, Forest
from wdnopt_exact.model.pieces import FIXED, Piece, PieceLayout


class Pipework:
    """Nodes, arcs, pieces and variables. Heads are measured from the highest source.

    The last variable stands for the pipes that are not decided, and has one free option.
    """

    def __init__(self, context: Context, *, split_pipes: bool = False) -> None:
        self.context = context
        choices = cast(OffersPipeChoices, context.plan).pipe_choices()
        self.sizes = np.append(context.plan.space.sizes, 1)
        self.cost = np.vstack([choices.cost, np.zeros(choices.cost.shape[1])])
        self.fixed_cost, self.variable_of_lever = choices.fixed_cost, choices.variable
        self.offered = np.arange(self.cost.shape[1]) < self.sizes[:, None]
        self.divisible = np.zeros(len(self.sizes), np.bool_)
        """The variables whose pipe may be laid in several sizes."""
        if split_pipes:
            self.divisible[choices.variable] = _divisible(context, choices.variable)

        layout = PieceLayout(context, choices, set(np.flatnonzero(self.divisible).tolist()))
        self.arcs = list(layout.arcs())
        self._lay_nodes()
        self._lay_arcs()
        self._lay_pieces(layout)
        self.forest = Forest(self.start, self.end, self.is_source)
        self.chains = Chains.find(self.forest, self.demand)

    @property
    def cheapest(self) -> float:
        return float(self.cost.min(axis=1).sum()) + self.fixed_cost

    @property
    def dearest(self) -> float:
        return float(self.cost.max(axis=1).sum()) + self.fixed_cost

    @cached_property
    def idle_cost(self) -> float:
        """What no arc bears: fixed costs, and the least for pipes that never carry water."""
        return float(self.cost[self.arc_count == 0].min(axis=1).sum()) + self.fixed_cost

    @property
    def beyond_any_cost(self) -> float:
        """A cut-off for want of a design: a box whose bound exceeds it holds none."""
        return 1.01 * self.dearest + 1

    def _lay_nodes(self) -> None:
        cases, is_source = self.context.loading.cases, ~self.context.network.nodes.is_junction
        self.cases = len(cases)
        self.case_of_node = np.repeat(np.arange(self.cases), len(is_source))
        self.is_source = np.tile(is_source, self.cases)
        self.demand = np.concatenate([case.demand for case in cases]) * ~self.is_source
        heads = np.concatenate([case.head for case in cases])
        self.datum = float(heads[self.is_source].max())
        self.source_head = np.where(self.is_source, heads - self.datum, 0.0)
        self.least_head, self.most_head = (
            side.ravel() - self.datum for side in self.context.bounds("head")
        )

    def _lay_arcs(self) -> None:
        self.case_of_arc, start, end, variable = (
            np.array([(arc.case, arc.start, arc.end, arc.variable) for arc in self.arcs], np.intp)
            .reshape(-1, 4)
            .T
        )
        first_node = self.case_of_arc * len(self.context.network.nodes)
        self.start, self.end = first_node + start, first_node + end
        self.variable = np.where(variable == FIXED, len(self.sizes) - 1, variable)
        self.arc_count = np.bincount(self.variable, minlength=len(self.sizes))
        """How many arcs each variable decides."""
        self.has_shared_variables = bool((self.arc_count[:-1] > 1).any())

    def _lay_pieces(self, layout: PieceLayout) -> None:
        by_arc = [list(layout.pieces(arc)) for arc in self.arcs]
        table = np.array([piece for pieces in by_arc for piece in pieces], np.float64)
        column: dict[str, Floats] = dict(zip(Piece._fields, table.T.copy(), strict=True))
        self.arc = np.repeat(np.arange(len(by_arc)), [len(pieces) for pieces in by_arc])
        self.option = column["option"].astype(np.intp)
        self.choice = self.variable[self.arc] * self.cost.shape[1] + self.option
        """Each piece's place in the flattened table of costs."""
        self.sign, self.shut = column["sign"], column["shut"] > 0
        self.whole = ~self.divisible[self.variable[self.arc]]
        """Whether a piece that is chosen takes up all of its arc."""
        self.flow_limits = column["least_flow"], column["most_flow"]
        self.loss_limits = column["least_loss"], column["most_loss"]
        self.curves = Curves(
            self.context.head_loss,
            column["resistance"],
            column["minor"],
            column["diameter"],
            column["roughness"],
            convex=column["convex"] > 0,
        )


def _divisible(context: Context, variable: Ints) -> Bools:
    """By lever: plain pipes that are always laid, have no minor loss, and are decided alone."""
    levers, links = context.plan.levers, context.network.links
    plain = (links.kind == LinkKind.PIPE) & (links.minor_loss == 0)
    alone = np.bincount(variable)[variable] == 1
    return np.asarray(plain[levers.pipes] & levers.is_open.all(axis=1) & alone)
