"""Letting sizes and flows settle together, with sizes that vary smoothly between the options.

Each junction has a price for head, which rises while it is short and falls while it has some to
spare. One solve of the adjoint network turns those into a price for each corridor's resistance.
Each size then moves towards the one that is cheapest at that price, and the flows follow. The
choice starts soft and hardens, so that the mains emerge gradually from an even mesh.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from wdnopt_core import Floats, Ints, PipeChoices
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, Pattern

ROUNDS = 300
_SOFTNESS = (0.8, 0.1)
"""In the logarithm of price, at the first and the last round."""
_PRICE_GAIN = 0.03
"""How fast a price for head grows, for each metre short."""
_DAMPING = 0.3
_LEAST_FLOW = 1e-5


class _Balance:
    """One load's flows and heads, and its prices for head."""

    def __init__(self, load: Load, corridors: Corridors, budget: float) -> None:
        self._load = load
        self._exponent = corridors.exponent
        self._edges = load.incidence[:, load.is_junction].tocsr()
        self._nodes = self._edges.T.tocsr()
        self._fixed_loss = load.incidence @ np.where(load.is_junction, 0, load.head)
        self._least = load.least_head[load.is_junction]
        self._limited = np.isfinite(self._least)
        self._price = self._limited * 0.02 * budget / max(self._limited.sum(), 1)
        self._head = load.head.copy()
        self.flow = np.r_[0.5 * corridors.least_area, load.device_flow]

        # The matrix keeps its pattern, so its entries are a fixed linear map of the conductances.
        self._matrix = (
            abs(self._nodes) @ abs(self._edges) + sparse.eye_array(len(self._least))
        ).tocsc()
        entries = self._matrix.tocoo()
        self._assemble = self._nodes[entries.row].multiply(self._nodes[entries.col]).tocsr()
        self._grounding = 1e-12 * (entries.row == entries.col)

    def improve(self, resistance: Floats) -> Floats:
        """One Newton step, and then each corridor's price for a unit of resistance."""
        load, (pipe_flow, device_flow) = self._load, np.split(self.flow, [len(resistance)])
        steepness = np.maximum(np.abs(pipe_flow), _LEAST_FLOW) ** (self._exponent - 1)
        resistance = np.where(load.blocked, 1e14, resistance)
        upstream = self._head[load.device_end] + (load.incidence @ self._head)[len(pipe_flow) :]
        device_loss = np.where(
            load.reduces,
            np.maximum(upstream - load.held_head, 0),
            load.device_loss + load.device_slope * (device_flow - load.device_flow),
        )
        unmet = self._fixed_loss - np.r_[resistance * steepness * pipe_flow, device_loss]
        conductance = (
            1 / np.r_[np.maximum(self._exponent * resistance * steepness, 1e-4), load.device_slope]
        )

        self._matrix.data = self._assemble @ conductance + self._grounding
        factors = splu(
            self._matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        head = factors.solve(-load.outflow - self._nodes @ (self.flow + conductance * unmet))
        self.flow = self.flow + conductance * (self._edges @ head + unmet)
        self._head[load.is_junction] = head

        short = _PRICE_GAIN * np.where(self._limited, self._least - head, 0)
        self._price *= np.exp(short.clip(-0.2, 0.2))
        self._price = np.maximum(self._price, self._limited * self._price.max() * 1e-4)
        # Looking a few rounds ahead damps the swing between prices and sizes.
        adjoint = factors.solve(-self._price * np.exp((3 * short).clip(-1, 1)))
        return np.asarray(
            (conductance * (self._edges @ adjoint))[: len(pipe_flow)] * steepness * pipe_flow
        )


def settle(
    corridors: Corridors, choices: PipeChoices, sizes: Ints, loads: list[Load], bias: Floats
) -> Pattern:
    """`bias` scales each variable's price for resistance at first, leading to another layout."""
    cost, last = choices.cost, sizes - 1
    position = np.minimum(last, 1).astype(np.float64)
    balances = [
        _Balance(load, corridors, cost[:, min(1, cost.shape[1] - 1)].sum() + 1e-9) for load in loads
    ]
    decided = np.flatnonzero(corridors.variable >= 0)
    owner = corridors.variable[decided]
    # A variable's ladder of resistances is that of one of its corridors.
    lead = np.zeros(len(cost), np.intp)
    lead[owner] = decided

    for round_ in range(ROUNDS):
        progress = round_ / ROUNDS
        if round_ % 50 == 0:
            carried = np.max(
                [np.abs(balance.flow[: len(corridors)]) for balance in balances], axis=0
            )
            ladder = np.log(corridors.resistance(np.maximum(carried, 0.3 * corridors.least_area)))
            thresholds = _thresholds(cost, np.exp(ladder[lead]), sizes)
        resistance = np.exp(
            _between(ladder, np.where(corridors.variable >= 0, position[corridors.variable], 0))
        )
        for _ in range(5 if round_ == 0 else 1):
            price = sum(balance.improve(resistance) for balance in balances)
        price = np.bincount(owner, (price * resistance)[decided], len(cost)) / resistance[lead]

        keenness = np.log(np.maximum(price, 1e-30)) + bias * max(1 - 2 * progress, 0)
        softness = np.interp(progress, (0, 1), _SOFTNESS)
        step_up = 0.5 + 0.5 * np.tanh((keenness[:, None] - thresholds) / (2 * softness))
        for load, balance in zip(loads, balances, strict=True):
            flow = np.abs(balance.flow[decided, None])
            too_fast = ((flow / load.most_flow[decided, :-1] - 0.97) * 20).clip(0, 1)
            step_up[owner] = np.maximum(step_up[owner], too_fast)
        drop = np.maximum(-np.diff(ladder[lead], axis=1), 1e-9)
        here = np.minimum(position.astype(np.intp), drop.shape[1] - 1)
        most_step = _DAMPING / np.maximum(drop[np.arange(len(cost)), here], _DAMPING)
        position += (_DAMPING * (step_up.sum(axis=1) - position)).clip(-most_step, most_step)
        position = position.clip(0, last)

    share = np.maximum(1 - np.abs(np.arange(cost.shape[1]) - position[:, None]), 0)
    return Pattern(share, [balance.flow for balance in balances])


def _between(table: Floats, position: Floats) -> Floats:
    """Each row's value at a position between its columns."""
    rows, below = np.arange(len(table)), np.minimum(position.astype(np.intp), table.shape[1] - 2)
    return np.asarray(
        table[rows, below] + (position - below) * (table[rows, below + 1] - table[rows, below])
    )


def _thresholds(cost: Floats, resistance: Floats, sizes: Ints) -> Floats:
    """The log price at which each step up pays, along the convex hull of cost and resistance."""
    options = np.arange(cost.shape[1])
    extra = cost[:, None, :] - cost[:, :, None]
    relief = resistance[:, :, None] - resistance[:, None, :]
    pays_at = np.where(relief > 0, extra / np.maximum(relief, 1e-300), np.inf)
    # A step pays when, from every option below it, some option above it does.
    to_above = np.minimum.accumulate(pays_at[:, :, ::-1], axis=2)[:, :, ::-1][:, :, 1:]
    from_below = np.where(options[:, None] <= options[:-1], to_above, 0).max(axis=1)
    return np.where(
        options[:-1] < sizes[:, None] - 1, np.log(np.maximum(from_below, 1e-40)), np.inf
    )
