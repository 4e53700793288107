"""Demands, reservoirs' heads and pumps' speeds, as factors by pattern period or by case."""

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core import Case, Floats, Ints, Network, NodeKind
from wdnopt_native.kernel.extended.data import Patterns, Terms
from wdnopt_native.model import ModelIndex


def over_time(network: Network, layout: ModelIndex) -> Patterns:
    """The file's patterns, then a constant, and last the whole demand, which rules may read."""
    times, nodes, demands = network.times, network.nodes, network.demands
    end = times.pattern_start + times.duration + times.hydraulic_step
    periods = np.arange(times.pattern_start // times.pattern_step, end // times.pattern_step + 1)
    factor = np.array(
        [*(p.take(periods, mode="wrap") for p in network.patterns), periods * 0 + 1.0]
    )
    rows = len(factor)
    pattern = demands.pattern % rows
    drawn = np.bincount(pattern, demands.base.clip(min=0), rows) @ factor.clip(min=0)
    drawn += np.bincount(pattern, demands.base.clip(max=0), rows) @ factor.clip(max=0)

    order = np.argsort(demands.node, kind="stable")
    order = order[demands.base[order] != 0]
    sources = np.flatnonzero(nodes.kind == NodeKind.RESERVOIR)
    paced = [pump for pump in network.pumps if pump.speed_pattern >= 0]
    return Patterns(
        factor=np.vstack([factor, drawn]),
        demands=_terms(demands.node[order], demands.base[order], pattern[order]),
        heads=_terms(
            layout.hub[sources], nodes.elevation[sources], nodes.head_pattern[sources] % rows
        ),
        speeds=_terms(
            layout.place[[pump.link for pump in paced]], 1.0, [pump.speed_pattern for pump in paced]
        ),
    )


def by_case(network: Network, cases: tuple[Case, ...], layout: ModelIndex) -> Patterns:
    """A constant, and then a row for each demand or head that differs between the cases."""
    nodes = network.nodes

    def values(case: Case) -> Floats:
        return np.where(nodes.is_junction, case.demand, case.head)

    first, varies = values(cases[0]), np.zeros(len(nodes), np.bool_)
    for case in cases:
        varies |= values(case) != first
    factor = np.ones((varies.sum() + 1, len(cases)))
    for column, case in enumerate(cases):
        factor[1:, column] = values(case)[varies]
    base, pattern = np.where(varies, 1.0, first), np.cumsum(varies) * varies
    drawing = np.flatnonzero(nodes.is_junction & (base != 0))
    sources = np.flatnonzero(nodes.kind == NodeKind.RESERVOIR)
    return Patterns(
        factor=factor,
        demands=_terms(drawing, base[drawing], pattern[drawing]),
        heads=_terms(layout.hub[sources], base[sources], pattern[sources]),
        speeds=_terms(drawing[:0], 1.0, []),
    )


def _terms(target: Ints, base: Floats | float, pattern: ArrayLike) -> Terms:
    return Terms(target.astype(np.intp), np.ones(len(target)) * base, np.asarray(pattern, np.intp))
