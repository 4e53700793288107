"""The linear relaxation of a box: each arc takes a weighted mean of its pieces' corners.

Each corner v has a flow q, a loss h, a power p and its option's cost c, and gets a weight λ ≥ 0:

    minimise   Σ c(v) λ(v)
    such that  Σ λ(v) = 1                over each pipe's corners
               q(a) = Σ q(v) λ(v)        with continuity at each junction
               H(i) − H(j) = Σ h(v) λ(v)
               Σ p(v) λ(v) ≤ Σ H(s) outflow(s) − Σ d(n) H(n)    over each case's pipes and sources

The first three rows are the convex hull of each pipe's choices. Where a decision covers several
pipes or cases, each puts the same weight on each option. The last row says that the pipes dissipate
no more power than the sources supply and the demands leave. It stops a blend of forward and
backward pieces from acting as a free pump.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from wdnopt_core import Floats, Ints
from wdnopt_exact.linear.template import Template
from wdnopt_exact.model.box import Box
from wdnopt_exact.model.curves import MOST_CORNERS, Corners, outline


@dataclass(frozen=True, eq=False)
class Prices:
    """What one set of row prices proves, whoever found them and however roughly."""

    least: float
    """The Lagrangian bound on the program's objective."""
    by_row: Floats
    """That of a group's own row is the reduced cost of its cheapest weight."""
    excess: Floats
    """By weight: how much the bound rises if its group puts all its weight there."""
    by_head: Floats
    """The bound's rise for each metre that a head stands above its least; or, if negative, below
    its most."""


class Program:
    """Columns are corners, options, heads and breaches. The first two are the weights."""

    def __init__(self, template: Template, box: Box, cutoff: float | None = None) -> None:
        """With a `cutoff`, the cost is limited to it, for those who minimise something else."""
        works = template.works
        self.template, self.box, self._has_budget = template, box, cutoff is not None
        self.corners = outline(works.curves, box.pieces, (box.low, box.high), box.losses())
        self.piece = box.pieces[self.corners.owner]
        self.arc = works.arc[self.piece]
        self.flow = works.sign[self.piece] * self.corners.flow
        self._group = np.concatenate([self.arc, template.option_group])
        self._first_of_group = np.searchsorted(self._group, np.arange(template.groups))
        self.weights = len(self._group)
        self.heads = slice(self.weights, self.weights + len(works.demand))

        own_cost, entries = self._columns(self.corners)
        free = np.zeros(len(works.demand))
        self.cost = np.concatenate([own_cost, template.option_cost, free, template.breach_cost])
        self.lower, self.upper = np.zeros(len(self.cost)), np.full(len(self.cost), np.inf)
        self.lower[self.heads], self.upper[self.heads] = box.heads
        if template.linked.any():
            allowed = box.options()[template.option_variable, template.option_number]
            self.upper[len(self.arc) : self.weights] = np.where(allowed, np.inf, 0)
        self.row_upper = template.upper.copy()
        self.row_upper[template.budget] = np.inf if cutoff is None else self.scaled(cutoff)
        self.matrix = _before(entries, template.shared)
        self._by_column = self.matrix.T
        shared = len(works.arc) * MOST_CORNERS + np.arange(template.shared.shape[1])
        self.keys = np.concatenate([self.piece * MOST_CORNERS + self.corners.rank, shared])
        """In rising order. A column has the same key in every box."""

    def _columns(self, corners: Corners) -> tuple[Floats, list[tuple[Ints, Floats]]]:
        """Each corner's cost, and its (row, value) in each kind of row."""
        template, works, piece = self.template, self.template.works, self.box.pieces[corners.owner]
        arc, sign = works.arc[piece], works.sign[piece]
        start, end, flow = (
            works.start[arc],
            works.end[arc],
            sign * corners.flow / template.flow_unit,
        )
        supplied = flow * (works.source_head[start] - works.source_head[end])
        is_linked = template.linked[works.variable[arc]]
        cost = works.cost.take(works.choice[piece]) * ~is_linked / template.cost_unit
        return cost, [
            (arc, np.ones(len(arc))),
            (template.balance[start], -flow * ~works.is_source[start]),
            (template.balance[end], flow * ~works.is_source[end]),
            (template.drop[arc], sign * corners.loss),
            (
                template.energy[works.case_of_arc[arc]],
                corners.power / template.flow_unit - supplied,
            ),
            (template.link[arc, works.option[piece]], 1.0 * is_linked),
            (np.full(len(arc), template.budget), cost * self._has_budget),
        ]

    def scaled(self, cost: float) -> float:
        return float((cost - self.template.works.idle_cost) / self.template.cost_unit)

    def unscaled(self, value: float) -> float:
        return float(value * self.template.cost_unit + self.template.works.idle_cost)

    def reduced(self, duals: Floats, objective: Floats) -> Floats:
        return np.asarray(objective - self._by_column @ duals)

    def priced(self, duals: Floats, objective: Floats) -> Prices:
        """Each group takes its cheapest weight, and each head its cheaper end."""
        template, binding = self.template, np.isfinite(self.row_upper)
        duals = np.where(np.isinf(template.lower), np.minimum(duals, 0), duals) * binding
        duals[: template.groups] = 0
        reduced = self.reduced(duals, objective)
        weights = np.where(self.upper[: self.weights] > 0, reduced[: self.weights], np.inf)
        duals[: template.groups] = np.minimum.reduceat(weights, self._first_of_group)
        by_head, (low, high) = reduced[self.heads], self.box.heads
        least = duals[binding] @ self.row_upper[binding]
        least += np.minimum(by_head * low, by_head * high).sum()
        return Prices(float(least), duals, weights - duals[self._group], by_head)

    def excess_at(self, prices: Prices, points: Corners) -> Floats:
        """The excess cost that these points would have, were they corners."""
        cost, entries = self._columns(points)
        return np.asarray(cost - sum(prices.by_row[rows] * values for rows, values in entries))

    def shares(self, values: Floats) -> Floats:
        """Shape (variables, options): each option's weight, averaged over its variable's arcs."""
        works = self.template.works
        total = np.bincount(works.choice[self.piece], values[: len(self.arc)], works.cost.size)
        shares = total.reshape(works.cost.shape) / np.maximum(works.arc_count, 1)[:, None]
        idle = np.flatnonzero(works.arc_count == 0)
        shares[idle, works.cost[idle].argmin(axis=1)] = 1
        return shares

    def flows(self, values: Floats) -> Floats:
        """By arc."""
        return np.asarray(np.bincount(self.arc, values[: len(self.arc)] * self.flow), np.float64)


def _before(entries: list[tuple[Ints, Floats]], shared: csc_array) -> csc_array:
    """The corners' columns, then the shared ones."""
    rows, values = (np.stack(part, axis=1) for part in zip(*entries, strict=True))
    used = values != 0
    ends = np.cumsum(used.sum(axis=1))
    return csc_array(
        (
            np.concatenate([values[used], shared.data]),
            np.concatenate([rows[used], shared.indices], dtype=np.int32),
            np.concatenate([[0], ends, ends[-1] + shared.indptr[1:]], dtype=np.int32),
        ),
        shape=(shared.shape[0], len(ends) + shared.shape[1]),
    )
