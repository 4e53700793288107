"""Shrinking a box by interval arithmetic on continuity and on the heads along each arc."""

import numpy as np

from wdnopt_core import Floats
from wdnopt_exact.model.box import FLOW_ROUNDING, HEAD_ROUNDING, Box, EmptyBoxError, Range
from wdnopt_exact.model.loops import BRANCH
from wdnopt_exact.model.pipework import Pipework

HEAD_TOLERANCE = 1e-5
"""Limits are eased by this many metres, since a simulation is no more exact."""
_RELATIVE_TOLERANCE = 1e-6
_SETTLED_HEAD = 1e-2


def whole_box(works: Pipework, ease: float = 1.0) -> Box:
    """A box that holds every feasible design. A negative `ease` keeps clear of the limits."""
    pieces, curves = np.arange(len(works.arc)), works.curves
    more = 1 + ease * _RELATIVE_TOLERANCE
    (least_flow, most_flow), (least_loss, most_loss) = works.flow_limits, works.loss_limits
    cap = _most_flow(works)[works.case_of_arc[works.arc]]
    most_loss = np.minimum(most_loss * more, 2 * curves.loss(pieces, cap))
    low = np.maximum(least_flow / more, curves.flow_between(pieces, least_loss / more)[0])
    high = np.minimum(most_flow * more, curves.flow_between(pieces, most_loss)[1])
    box = Box(works, pieces, low, np.minimum(high, cap), (works.least_head, works.most_head))
    box = _with_continuity(box.keeping(np.ones(len(pieces), np.bool_)))

    floor, ceiling = _extreme_heads(box)
    source, slack = works.is_source, ease * HEAD_TOLERANCE
    extremes = (
        np.where(source, works.source_head, floor),
        np.where(source, works.source_head, ceiling),
    )
    box = Box(works, box.pieces, box.low, box.high, extremes)
    box = box.with_heads(works.least_head - slack, works.most_head + slack)
    return propagate(box, rounds=8, sweeps=len(source))


def propagate(box: Box, rounds: int = 2, sweeps: int = 6) -> Box:
    """Raises EmptyBoxError if nothing is left."""
    for _ in range(rounds):
        box = _with_continuity(box)
        box = box.with_heads(*_heads_along_arcs(box, sweeps)).consistent()
    return _with_continuity(box).consistent()


def _most_flow(works: Pipework) -> Floats:
    """By case. Water never circles, so an arc carries at most the demands, and what passes from
    one source to another; and that comes out of a pipe that loses no more than they differ."""
    heads = works.source_head[works.is_source].reshape(works.cases, -1)
    spread = np.ptp(heads, axis=1)[works.case_of_arc[works.arc]]
    _, passing = works.curves.flow_between(np.arange(len(works.arc)), spread)
    by_arc = np.zeros(len(works.arcs))
    np.maximum.at(by_arc, works.arc, passing * ~works.shut)
    by_arc *= works.is_source[works.start] | works.is_source[works.end]
    demands = np.bincount(works.case_of_node, np.abs(works.demand))
    return demands + np.bincount(works.case_of_arc, by_arc, works.cases) + 2 * FLOW_ROUNDING


def _extreme_heads(box: Box) -> tuple[float, float]:
    """Heads are lowest where water leaves the network, and highest where it enters."""
    works, by_arc = box.works, np.zeros(len(box.works.arcs))
    np.maximum.at(by_arc, box.arc, works.curves.loss(box.pieces, box.high))
    reach, lowest_source = by_arc.sum(), works.source_head.min()
    floor = works.least_head[works.demand > 0].min(initial=lowest_source) - HEAD_TOLERANCE
    ceiling = works.most_head[works.demand < 0].max(initial=0.0) + HEAD_TOLERANCE
    return max(floor, lowest_source - reach), min(ceiling, reach)


def _with_continuity(box: Box) -> Box:
    works, flows = box.works, box.flows()
    for balanced in range(3):
        if balanced:
            flows = _balanced(works, *flows)
        least, most = works.chains.ranges(*flows)
        if (least > most + 2 * FLOW_ROUNDING).any():
            raise EmptyBoxError
        least[BRANCH] = most[BRANCH] = 0.0
        flows = works.chains.in_arcs(np.minimum(least, most), np.maximum(least, most))
    return box.with_flows(*flows)


def _balanced(works: Pipework, low: Floats, high: Floats) -> Range:
    """An arc can rise above its least, or fall below its most, by what its nodes can make up."""
    start, end, nodes = works.start, works.end, len(works.demand)
    surplus = np.bincount(end, high, nodes) - np.bincount(start, low, nodes) - works.demand
    deficit = works.demand - np.bincount(end, low, nodes) + np.bincount(start, high, nodes)
    surplus[works.is_source] = deficit[works.is_source] = np.inf
    return (
        np.maximum(low, high - np.minimum(surplus[end], deficit[start]) - FLOW_ROUNDING),
        np.minimum(high, low + np.minimum(deficit[end], surplus[start]) + FLOW_ROUNDING),
    )


def _heads_along_arcs(box: Box, sweeps: int) -> Range:
    start, end = box.works.start, box.works.end
    least, most = box.drops()
    here, there = np.concatenate([start, end]), np.concatenate([end, start])
    greatest_fall = np.concatenate([most, -least]) + HEAD_ROUNDING
    low, high = box.heads[0].copy(), box.heads[1].copy()
    for _ in range(sweeps):
        width = high - low
        np.maximum.at(low, there, low[here] - greatest_fall)
        np.minimum.at(high, here, high[there] + greatest_fall)
        if (width - (high - low)).max() < _SETTLED_HEAD or (low > high).any():
            break
    return low, high
