"""Widening the pipes that lose the head which is lacking, and narrowing those that cost much."""

from contextlib import suppress
from typing import cast

import numpy as np

from wdnopt_core import (
    Batch,
    Choices,
    Floats,
    Ints,
    OffersPipeChoices,
    Plan,
    Search,
)

_MOST_STEPS, _WEIGHT_OF_A_BREACH = 12, 10
_NEAR = 2.0
"""In metres. A node with about this much to spare still draws some attention."""
_CUT_OFF = 1000.0
_SHARES = (0.65, 0.2, 0.15)
"""Of the widenings: for pressure, and for energy, by their price; and for energy at any price."""


class PipeMoves:
    """For the one problem of the study that sizes pipes. Tables are by its variable and option."""

    def __init__(self, search: Search, plan: Plan, variables: slice) -> None:
        self._search, self.variables = search, variables
        network, offer = search.context.network, cast("OffersPipeChoices", plan).pipe_choices()
        self._first = variables.start or 0
        self._cost, self._rows = offer.cost, np.arange(len(offer.cost))
        self._is_option = np.arange(offer.cost.shape[1]) < plan.space.sizes[:, None]
        self._variable = offer.variable
        self._pipes = network.links.indices(plan.network.links.ids[i] for i in plan.levers.pipes)

        levers, links = plan.levers, network.links
        pairs = np.sort([links.start, links.end], axis=0).T @ (len(network.nodes), 1)
        _, self._route = np.unique(pairs, return_inverse=True)
        is_fixed = links.is_pipe & links.is_open & ~np.isin(np.arange(len(links)), self._pipes)
        beside = np.bincount(self._route, _capacity(links.diameter) * is_fixed)
        self._capacity = np.zeros(offer.cost.shape)
        np.add.at(self._capacity, offer.variable, _capacity(levers.diameter) * levers.is_open)
        self._capacity[offer.variable] += beside[self._route[self._pipes], None]
        self._least_head = search.context.bounds("head")[0].max(axis=0)

    def needs(self, design: Choices) -> Floats:
        """How much each variable's head loss matters: to the lowest pressures, then to energy."""
        batch = self._search.simulate(design[None])
        head, flow = batch.hydraulics.head[0], batch.hydraulics.flow[0]
        links, nodes = batch.network.links, batch.network.nodes
        is_sound = (head > nodes.elevation - _CUT_OFF).all(axis=1) & np.isfinite(flow).all(axis=1)
        if not is_sound.any():
            return np.ones((2, len(self._cost)))
        loss = head[:, links.start] - head[:, links.end]
        power = (batch.hydraulics.duration[0, is_sound] + 1) @ np.abs(loss * flow)[is_sound]
        by_link = self._for_pressure(batch, np.flatnonzero(is_sound), loss), power
        by_pipe = (np.bincount(self._route, own)[self._route[self._pipes]] for own in by_link)
        return np.array([np.bincount(self._variable, own) for own in by_pipe])

    def widen(self, moved: Choices, rows: Ints, design: Choices, needs: Floats) -> None:
        """By the head that an option wins back.

        The price of energy is not known here, and the best buy may be a large main that is dear.
        """
        extra, now = self._extra(design), self._capacity[self._rows, design[self.variables], None]
        won = 1 - (now / np.maximum(self._capacity, 1e-12)) ** 2
        won = np.where(self._is_option, won, 0).clip(min=0)
        worth, (pressure, energy) = won / np.maximum(extra, 1e-9), needs[..., None]
        chances = [_shares(each**1.5) for each in (pressure * worth, energy * worth, energy * won)]
        self._draw(moved, rows, np.tensordot(_SHARES, chances, 1))

    def narrow(self, moved: Choices, rows: Ints, design: Choices) -> None:
        """Mostly to the next size down, or to the cheapest."""
        saving = np.where(self._is_option, -self._extra(design), 0).clip(min=0)
        below = design[self.variables, None] - np.arange(saving.shape[1])
        is_usual = (below == 1) | (saving == saving.max(axis=1, keepdims=True))
        self._draw(moved, rows, _shares(saving**0.25 * np.where(is_usual, 1, 0.2)))

    def _extra(self, design: Choices) -> Floats:
        return np.asarray(self._cost - self._cost[self._rows, design[self.variables], None])

    def _draw(self, moved: Choices, rows: Ints, chances: Floats) -> None:
        if chances.any():
            cells = self._search.rng.choice(chances.size, len(rows), p=_shares(chances).ravel())
            variable, option = np.divmod(cells, chances.shape[1])
            moved[rows, self._first + variable] = option

    def _for_pressure(self, batch: Batch, steps: Ints, loss: Floats) -> Floats:
        """By link: half for the head that the neediest nodes would gain, half for feeding them.

        The adjoint finds the few pipes that help at that moment. But it holds the tanks' levels,
        so it passes over the mains that fill them, which tracing the water finds.
        """
        # They load scipy.
        from wdnopt_numerics.linearised import LinearisedNetwork
        from wdnopt_numerics.tracing import Tracing

        short = self._least_head - batch.hydraulics.head[0, steps]
        worst, when = short.max(axis=0), steps[short.argmax(axis=0)]
        gained, fed = np.zeros((2, len(batch.network.links)))
        if not np.isfinite(worst).any():
            return gained
        concern = np.exp((worst.clip(max=0) - min(worst.max(), 0)) / _NEAR)
        concern[worst > 0] *= _WEIGHT_OF_A_BREACH
        by_step = np.bincount(when, concern)
        for step in np.argsort(-by_step, kind="stable")[: min(_MOST_STEPS, (by_step > 0).sum())]:
            weights, flow = concern * (when == step), batch.hydraulics.flow[0, step]
            fed += np.abs(loss[step]) * Tracing(batch.network, flow).served(weights)
            # A design that does not solve may have singular equations.
            with suppress(RuntimeError):
                network = LinearisedNetwork(batch, step, self._search.context.head_loss)
                gained -= loss[step] * network.sensitivity(weights[:, None]).to_loss[:, 0]
        return _shares(np.nan_to_num(gained, posinf=0).clip(min=0)) + _shares(fed)


def _capacity(diameter: Floats) -> Floats:
    """Roughly the flow for a given head loss."""
    return np.asarray(diameter**2.63)


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / (weights.sum() or 1.0))
