"""A region of the search: which pieces are still possible, and ranges of flows and heads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_exact.model.loops import BRANCH
from wdnopt_exact.model.pipework import Pipework

Range = tuple[Floats, Floats]

# Derived limits are eased by these, so that rounding never cuts off a design.
FLOW_ROUNDING = 1e-11
HEAD_ROUNDING = 1e-9


class EmptyBoxError(Exception):
    """No design lies in the box."""


@dataclass(frozen=True, eq=False)
class Box:
    works: Pipework
    pieces: Ints
    """In rising order, so grouped by arc. Every arc has at least one."""
    low: Floats
    high: Floats
    """The range of each piece's flow, as a magnitude."""
    heads: Range

    @property
    def arc(self) -> Ints:
        return self.works.arc[self.pieces]

    @cached_property
    def _first_of_arc(self) -> Ints:
        return np.searchsorted(self.arc, np.arange(len(self.works.arcs)))

    def options(self) -> Bools:
        """Shape (variables, options): those that every arc of the variable can still take."""
        works = self.works
        in_arc = np.zeros((len(works.arcs), works.cost.shape[1]), np.intp)
        in_arc[self.arc, works.option[self.pieces]] = 1
        arcs = np.zeros(works.cost.shape, np.intp)
        np.add.at(arcs, works.variable, in_arc)
        return np.asarray((arcs == works.arc_count[:, None]) & works.offered)

    def flows(self) -> Range:
        """By arc, with signs."""
        return self._by_arc(self.low, self.high)

    def drops(self) -> Range:
        """By arc: the head at its start less that at its end, as its pieces allow."""
        return self._by_arc(*self.losses())

    def losses(self) -> Range:
        """By piece, as magnitudes."""
        curves, shut = self.works.curves, self.works.shut[self.pieces]
        least, most = curves.loss(self.pieces, self.low), curves.loss(self.pieces, self.high)
        if shut.any():
            across = self._head_across()
            least, most = np.where(shut, across[0], least), np.where(shut, across[1], most)
        return least, most

    def keeping(self, kept: Bools, low: Floats | None = None, high: Floats | None = None) -> "Box":
        """With these pieces only, within these further limits, less any that has no flow left."""
        low = self.low if low is None else np.maximum(self.low, low)
        high = self.high if high is None else np.minimum(self.high, high)
        kept = kept & (low <= high)
        box = Box(self.works, self.pieces[kept], low[kept], high[kept], self.heads)
        if not np.bincount(box.arc, minlength=len(self.works.arcs)).all():
            raise EmptyBoxError
        return box

    def with_options(self, allowed: Bools) -> "Box":
        return self.keeping(allowed.ravel()[self.works.choice[self.pieces]])

    def consistent(self) -> "Box":
        """Less the options that some other arc of their variable has lost."""
        return self.with_options(self.options()) if self.works.has_shared_variables else self

    def with_flows(self, low: Floats, high: Floats) -> "Box":
        ease = FLOW_ROUNDING * (self.works.chains.of_arc != BRANCH)
        eased = self._by_piece(low - ease, high + ease)
        return self.keeping(np.ones(len(self.pieces), np.bool_), *eased)

    def with_heads(self, low: Floats, high: Floats) -> "Box":
        """With these limits on heads too, and only the flows whose losses they allow."""
        heads = np.maximum(self.heads[0], low), np.minimum(self.heads[1], high)
        if (heads[0] > heads[1]).any():
            raise EmptyBoxError
        box, works = replace(self, heads=heads), self.works
        least, most = box._head_across()
        # A short section of a divided pipe may run steeper or flatter than the whole.
        whole = works.whole[self.pieces]
        follows = whole & ~works.shut[self.pieces]
        slowest, _ = works.curves.flow_between(self.pieces, least)
        _, fastest = works.curves.flow_between(self.pieces, np.maximum(most, 0))
        return box.keeping(
            (most >= 0) | ~whole, np.where(follows, slowest, 0), np.where(follows, fastest, np.inf)
        )

    def _head_across(self) -> Range:
        """By piece, in its own direction. The most is negative if the heads forbid that way."""
        (low, high), start, end = self.heads, self.works.start, self.works.end
        least, most = self._by_piece(
            low[start] - high[end] - HEAD_ROUNDING, high[start] - low[end] + HEAD_ROUNDING
        )
        return np.maximum(least, 0), most

    def _by_arc(self, least: Floats, most: Floats) -> Range:
        forward = self.works.sign[self.pieces] > 0
        return (
            np.minimum.reduceat(np.where(forward, least, -most), self._first_of_arc),
            np.maximum.reduceat(np.where(forward, most, -least), self._first_of_arc),
        )

    def _by_piece(self, low: Floats, high: Floats) -> Range:
        forward, arc = self.works.sign[self.pieces] > 0, self.arc
        low, high = low[arc], high[arc]
        return np.where(forward, low, -high), np.where(forward, high, -low)
