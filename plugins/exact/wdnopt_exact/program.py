"""The linear relaxation of a box: each arc takes a weighted mean of its pieces' corners."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array

from wdnopt_core import Bools, Floats
from wdnopt_exact.box import Box
from wdnopt_exact.curves import MOST_CORNERS, Corners, outline
from wdnopt_exact.pipework import Pipework

# What breaking a row by one unit costs, in units of a typical pipe's cost.
_PENALTY = 1e5


class Frame:
    """The rows, and the columns that every box shares: options, then heads, then breaches.

    A `linked` variable has a column for each option, to which the weights in its arcs must add
    up. Any other has one arc, whose corners bear its cost.
    """

    def __init__(self, works: Pipework, linked: Bools) -> None:
        self.works = works
        self.linked = linked = linked & (works.sizes > 1)
        arcs, nodes = len(works.arcs), len(works.demand)
        self.cost_unit = max(works.dearest - works.cheapest, 1e-9) / len(works.sizes) / 10
        self.flow_unit = max(np.abs(works.demand).sum() / works.cases / 10, 1e-4)
        self.option_variable, self.option_number = np.nonzero(works.offered & linked[:, None])
        link_arc, link_option = np.nonzero((works.offered & linked[:, None])[works.variable])

        self.groups = arcs + int(linked.sum())
        """The first rows each make one group of weights add up to 1."""
        self.balance = self.groups + np.arange(nodes)
        self.drop = self.groups + nodes + np.arange(arcs)
        self.energy = self.groups + nodes + arcs + np.arange(works.cases)
        links = self.energy[-1] + 1 + np.arange(len(link_arc))
        self.link = np.zeros((arcs, works.cost.shape[1]), np.intp)
        self.link[link_arc, link_option] = links
        self.budget = int(self.energy[-1] + 1 + len(links))
        """The last row adds up the cost, when something else is minimised."""

        self.upper = np.zeros(self.budget + 1)
        self.upper[: self.groups] = 1
        self.upper[self.balance] = works.demand / self.flow_unit
        self.lower = self.upper.copy()
        self.lower[[*self.energy, self.budget]] = -np.inf

        self.option_group = arcs + np.cumsum(linked)[self.option_variable] - 1
        self.option_cost = works.cost[self.option_variable, self.option_number] / self.cost_unit
        column = np.cumsum(works.offered & linked[:, None]).reshape(works.cost.shape) - 1
        options = np.arange(len(self.option_group))
        heads = len(options) + np.arange(nodes)
        soft = np.concatenate([self.balance[~works.is_source], self.drop, self.energy, links])
        breaches = heads[-1] + 1 + np.arange(2 * len(soft))
        self.breach_cost = np.full(len(breaches), _PENALTY)
        entries = [
            (self.option_group, options, 1.0),
            (links, column[works.variable[link_arc], link_option], -1.0),
            (self.drop, heads[works.start], -1.0),
            (self.drop, heads[works.end], 1.0),
            (self.energy[works.case_of_node], heads, works.demand / self.flow_unit),
            (np.tile(soft, 2), breaches, np.repeat([1.0, -1.0], len(soft))),
            (np.full(len(options), self.budget), options, self.option_cost),
        ]
        rows, columns, values = (
            np.concatenate(part)
            for part in zip(*(np.broadcast_arrays(*e) for e in entries), strict=True)
        )
        self.shared = coo_array(
            (values, (rows, columns)), (self.budget + 1, breaches[-1] + 1)
        ).tocsc()
        self.shared.eliminate_zeros()

    @staticmethod
    def least(works: Pipework) -> "Frame":
        """With no more variables linked than must be."""
        return Frame(works, linked=works.arc_count > 1)


@dataclass(frozen=True, eq=False)
class Prices:
    """What one set of row prices proves, whoever found them and however roughly."""

    least: float
    """The Lagrangian bound on the program's objective."""
    by_row: Floats
    excess: Floats
    """By weight: how much the bound rises if its group puts all its weight there."""
    by_head: Floats
    """The bound's rise for each metre that a head stands above its least; or, if negative, below
    its most."""


class Program:
    """Columns are corners, options, heads and breaches. The first two are the weights."""

    def __init__(self, frame: Frame, box: Box, cutoff: float | None = None) -> None:
        """With a `cutoff`, the cost is limited to it, for those who minimise something else."""
        works = frame.works
        self.frame, self.box = frame, box
        self.corners: Corners = outline(works.curves, box.pieces, (box.low, box.high), box.losses())
        self.piece = box.pieces[self.corners.owner]
        self.arc = works.arc[self.piece]
        self.flow = works.sign[self.piece] * self.corners.flow
        self.group = np.concatenate([self.arc, frame.option_group])
        self.weights = len(self.group)
        self.heads = slice(self.weights, self.weights + len(works.demand))
        self._first_of_group = np.searchsorted(self.group, np.arange(frame.groups))

        is_linked = frame.linked[works.variable[self.arc]]
        own_cost = works.cost.take(works.choice[self.piece]) * ~is_linked / frame.cost_unit
        no_cost = np.zeros(len(works.demand))
        self.cost = np.concatenate([own_cost, frame.option_cost, no_cost, frame.breach_cost])
        self.lower, self.upper = np.zeros(len(self.cost)), np.full(len(self.cost), np.inf)
        self.lower[self.heads], self.upper[self.heads] = box.heads
        if frame.linked.any():
            allowed = box.options()[frame.option_variable, frame.option_number]
            self.upper[len(self.arc) : self.weights] = np.where(allowed, np.inf, 0)
        self.row_upper = frame.upper.copy()
        self.row_upper[frame.budget] = np.inf if cutoff is None else self.scaled(cutoff)
        self.matrix = self._matrix(is_linked, own_cost * (cutoff is not None))
        shared = len(works.arc) * MOST_CORNERS + np.arange(frame.shared.shape[1])
        self.keys = np.concatenate([self.piece * MOST_CORNERS + self.corners.rank, shared])
        """In rising order. A column has the same key in every box."""

    def _matrix(self, is_linked: Bools, spent: Floats) -> csc_array:
        frame, works, arc, corners = self.frame, self.frame.works, self.arc, self.corners
        start, end, flow = works.start[arc], works.end[arc], self.flow / frame.flow_unit
        supplied = flow * (works.source_head[start] - works.source_head[end])
        entries = [
            (arc, np.ones(len(arc))),
            (frame.balance[start], -flow * ~works.is_source[start]),
            (frame.balance[end], flow * ~works.is_source[end]),
            (frame.drop[arc], works.sign[self.piece] * corners.loss),
            (frame.energy[works.case_of_arc[arc]], corners.power / frame.flow_unit - supplied),
            (frame.link[arc, works.option[self.piece]], is_linked),
            (np.full(len(arc), frame.budget), spent),
        ]
        rows, values = (np.stack(part, axis=1) for part in zip(*entries, strict=True))
        used, shared = values != 0, frame.shared
        ends = np.cumsum(used.sum(axis=1))
        return csc_array(
            (
                np.concatenate([values[used], shared.data]),
                np.concatenate([rows[used], shared.indices], dtype=np.int32),
                np.concatenate([[0], ends, ends[-1] + shared.indptr[1:]], dtype=np.int32),
            ),
            shape=(shared.shape[0], len(self.cost)),
        )

    def scaled(self, cost: float) -> float:
        return float((cost - self.frame.works.idle_cost) / self.frame.cost_unit)

    def unscaled(self, value: float) -> float:
        return float(value * self.frame.cost_unit + self.frame.works.idle_cost)

    def priced(self, duals: Floats, objective: Floats) -> Prices:
        """Each group takes its cheapest weight, and each head its cheaper end."""
        frame, duals = self.frame, duals.copy()
        duals[: frame.groups] = 0
        one_sided = np.isinf(frame.lower)
        duals[one_sided] = np.minimum(duals[one_sided], 0)
        duals[np.isinf(self.row_upper)] = 0
        reduced = objective - duals @ self.matrix
        weights = np.where(self.upper[: self.weights] > 0, reduced[: self.weights], np.inf)
        cheapest = np.minimum.reduceat(weights, self._first_of_group)
        by_head, (low, high) = reduced[self.heads], self.box.heads
        least = cheapest.sum() + np.minimum(by_head * low, by_head * high).sum()
        least += duals @ np.nan_to_num(self.row_upper, posinf=0)
        return Prices(float(least), duals, weights - cheapest[self.group], by_head)

    def shares(self, values: Floats) -> Floats:
        """Shape (variables, options): the weight on each option, averaged over a variable's arcs."""
        works = self.frame.works
        total = np.bincount(works.choice[self.piece], values[: len(self.arc)], works.cost.size)
        shares = total.reshape(works.cost.shape) / np.maximum(works.arc_count, 1)[:, None]
        idle = np.flatnonzero(works.arc_count == 0)
        shares[idle, works.cost[idle].argmin(axis=1)] = 1
        return shares

    def flows(self, values: Floats) -> Floats:
        """By arc."""
        return np.bincount(self.arc, values[: len(self.arc)] * self.flow)
