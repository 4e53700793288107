"""The sizing problem, linearised about a pattern of flows.

With x the share of each option, q0 the pattern and g the slope of the head loss there:

    minimise  Σ cost · x
    H_start − H_end = Σ x · h_option(q0) + g · (q − q0)      on each edge
    inflow − outflow = demand                                at each junction
    |q − q0| ≤ reach · |q0|,  and the limits on H

At a reach of 0 this is the programme of Alperovits and Shamir (1977). Limits can be broken at a
high price, so that there is always an answer.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from wdnopt_core import Floats, Ints, PipeChoices
from wdnopt_numerics.highs import Highs, LinearProgramme
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, SplitDesign

_SLOW_VELOCITY = 0.2
_MOST_LOSS = 1000.0
_LITRES = 1000.0
# The objective is scaled so that the design costs this, and a missing metre twice as much.
_WHOLE_COST, _METRE_PRICE = 1e4, 2e4


@dataclass(frozen=True, eq=False)
class _Block:
    """One load's rows: a head loss for each edge, then a balance for each junction."""

    by_option: Floats
    """Shape (corridors, options): each option's term in its corridor's row."""
    overload: Floats
    """Likewise: by what share the option breaks a limit on velocity or head loss."""
    matrix: sparse.csr_array
    """Its own columns: changes of flow, heads, shortfalls of head, and each edge's two errors."""
    side: Floats
    lower: Floats
    upper: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Programme:
    corridors: Corridors
    choices: PipeChoices
    sizes: Ints
    loads: list[Load]
    _highs: Highs = field(default_factory=lambda: Highs(mip_max_nodes=50, mip_rel_gap=3e-4))

    def solve(
        self,
        near: SplitDesign,
        reach: float,
        window: int,
        *,
        whole: bool = False,
        seconds: float = np.inf,
    ) -> SplitDesign | None:
        """The best pattern within `window` options of those in use. With `whole`, none is split."""
        cost, (least, greatest) = self.choices.cost, near.span()
        options = np.arange(cost.shape[1])
        # Every option has a column, so that one programme's basis fits the next.
        variable, option = np.nonzero(options < self.sizes[:, None])
        allowed = (option >= least[variable] - window) & (option <= greatest[variable] + window)
        count = len(variable)
        one_each = sparse.csr_array((np.ones(count), (variable, np.arange(count))))
        decided = np.flatnonzero(self.corridors.variable >= 0)
        row, column = one_each[self.corridors.variable[decided]].nonzero()
        row = decided[row]

        blocks = [
            self._block(load, flow, near.share, reach)
            for load, flow in zip(self.loads, near.flows, strict=True)
        ]
        scale = max((cost * near.share).sum(), cost.max(axis=1).mean(), 1e-9) / _WHOLE_COST
        overload = np.bincount(
            column, sum(block.overload[row, option[column]] for block in blocks), count
        )
        by_option = sparse.vstack(
            [
                sparse.csr_array(
                    (block.by_option[row, option[column]], (row, column)),
                    shape=(len(block.side), count),
                )
                for block in blocks
            ]
        )
        matrix = sparse.block_array(
            [[one_each, None], [by_option, sparse.block_diag([b.matrix for b in blocks])]]
        )
        price = cost[variable, option] / scale + _METRE_PRICE * overload
        side = np.concatenate([np.ones(len(cost)), *(block.side for block in blocks)])
        model = LinearProgramme(
            cost=np.concatenate([price, *(block.price for block in blocks)]),
            matrix=matrix.tocsc(),
            least=side,
            most=side,
            lower=np.concatenate([np.zeros(count), *(block.lower for block in blocks)]),
            upper=np.concatenate([allowed, *(block.upper for block in blocks)]),
            is_whole=np.arange(matrix.shape[1]) < count * whole,
        )
        if (optimum := self._highs.solve(model, seconds)) is None:
            return None
        found = optimum.x
        share = np.zeros(cost.shape)
        share[variable, option] = found[:count].round() if whole else found[:count].clip(0, 1)
        starts = count + np.cumsum([0, *(len(block.price) for block in blocks[:-1])])
        flows = [
            flow + found[at : at + len(flow)] / _LITRES
            for flow, at in zip(near.flows, starts, strict=True)
        ]
        return SplitDesign(share, flows, math.fsum(model.cost * found) * scale)

    def _block(self, load: Load, flows: Floats, share: Floats, reach: float) -> _Block:
        corridors, exponent = self.corridors, self.corridors.exponent
        flow, device_flow = np.split(flows, [len(corridors)])
        size = np.abs(flow[:, None])
        resistance = corridors.resistance(flow)
        loss = np.minimum(resistance * size**exponent, _MOST_LOSS)
        is_fixed = corridors.variable < 0
        in_use = np.where(is_fixed[:, None], 1 / share.shape[1], share[corridors.variable])
        slow_flow = _SLOW_VELOCITY * corridors.least_area
        least_size = np.maximum(np.abs(flow), slow_flow / 20)
        slope = (
            np.minimum((resistance * in_use).sum(axis=1) * least_size**exponent, _MOST_LOSS)
            * exponent
            / least_size
        )
        device_loss = load.device_loss + load.device_slope * (device_flow - load.device_flow)

        incidence, junctions = load.incidence, load.is_junction
        edges, nodes = incidence.shape
        slopes = sparse.diags_array(np.r_[slope, load.device_slope] / -_LITRES)
        errors = sparse.eye_array(edges)
        balance = incidence.T.tocsr()[junctions]
        most_head = load.most_head.copy()
        holds = load.reduces & (device_flow > 0)
        np.minimum.at(most_head, load.device_end[holds], load.held_head[holds])
        is_shut = load.one_way * flows < 0
        is_shut[: len(flow)] |= load.blocked
        swing = reach * _LITRES * ~is_shut * np.r_[np.abs(flow) + slow_flow, np.abs(device_flow)]
        swing = np.where(load.one_way == 0, swing, np.minimum(swing, _LITRES * np.abs(flows)))
        # A shut edge may have any head across it, and a reducing valve any loss.
        gain_price = ~is_shut * 4 * _METRE_PRICE
        loss_price = ~is_shut * np.r_[np.full(len(flow), 0.2), ~load.reduces] * _METRE_PRICE
        return _Block(
            by_option=-np.sign(flow[:, None]) * loss,
            overload=(np.maximum(size / load.most_flow, loss / load.most_loss[:, None]) - 1).clip(
                0, 10
            ),
            matrix=sparse.block_array(
                [
                    [slopes, incidence, -incidence, errors, -errors],
                    [balance, None, None, None, None],
                ]
            ),
            side=np.r_[
                np.sign(flow) * loss[:, 0] * is_fixed,
                device_loss * ~load.reduces,
                np.zeros(junctions.sum()),
            ],
            lower=np.r_[
                -swing, np.where(junctions, load.least_head, load.head), np.zeros(nodes + 2 * edges)
            ],
            upper=np.r_[
                swing,
                np.where(junctions, np.maximum(most_head, load.least_head), load.head),
                np.where(junctions, np.inf, 0),
                np.full(2 * edges, np.inf),
            ],
            price=np.r_[
                np.zeros(edges + nodes), np.full(nodes, _METRE_PRICE), gain_price, loss_price
            ],
        )
