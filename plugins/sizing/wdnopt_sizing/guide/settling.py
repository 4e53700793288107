"""Letting sizes and flows settle together, with sizes that vary smoothly between the options.

Each junction has a price for head, which rises while it is short and falls while it has some to
spare. One solve of the adjoint network turns those into a price for each corridor's resistance.
Each size then moves towards the one that is cheapest at that price, and the flows follow. The
choice starts soft and hardens, so that the mains emerge gradually from an even mesh.
"""

import numpy as np

from wdnopt_core import Floats, Ints, PipeChoices
from wdnopt_sizing.guide.balance import Balance
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, SplitDesign

_ROUNDS = 300
_ROUNDS_A_LADDER = 50
_FIRST_STEPS = 5
_SOFTNESS = (0.8, 0.1)
"""In the logarithm of price, at the first and the last round."""
_DAMPING = 0.3
_FIRST_METRE_SHARE, _MOST_METRE_SHARE = 0.02, 3.0
"""A metre of head's price, as a share of the cost. The cap is for nodes beyond help."""


class Settling:
    """Several layouts at once. A size is a position between the options, for each variable."""

    def __init__(
        self, corridors: Corridors, choices: PipeChoices, sizes: Ints, loads: list[Load]
    ) -> None:
        self._corridors = corridors
        self._cost = choices.cost
        self._sizes = sizes
        self._loads = loads
        self._decided = np.flatnonzero(corridors.variable >= 0)
        self._owner = corridors.variable[self._decided]
        # A variable's ladder of resistances is that of one of its corridors.
        self._lead = np.zeros(len(sizes), np.intp)
        self._lead[self._owner] = self._decided

    def layouts(self, bias: Floats) -> list[SplitDesign]:
        """One for each row of `bias`, which at first shifts each variable's log price."""
        position = np.tile(np.minimum(self._sizes - 1, 1.0), (len(bias), 1))
        metre_price = _FIRST_METRE_SHARE * self._cost[:, 1].sum() + 1e-9
        balances = [Balance(load, self._corridors, len(bias), metre_price) for load in self._loads]
        for number in range(_ROUNDS):
            progress = number / _ROUNDS
            if number % _ROUNDS_A_LADDER == 0:
                ladder = self._ladder(balances)
                thresholds = _thresholds(self._cost, np.exp(ladder[self._lead]), self._sizes)
            resistance = np.exp(_between(ladder, position[:, self._corridors.variable]))
            most_price = (
                _MOST_METRE_SHARE * _between(self._cost, position).sum(axis=1) + metre_price
            )
            for _ in range(_FIRST_STEPS if number == 0 else 1):
                price = np.sum(
                    [balance.improve(resistance, most_price) for balance in balances], axis=0
                )
            log_price = self._log_price(price, resistance) + bias * max(1 - 2 * progress, 0)
            softness = np.interp(progress, (0, 1), _SOFTNESS)
            steps_up = 0.5 + 0.5 * np.tanh((log_price[..., None] - thresholds) / (2 * softness))
            self._relieve_fast_pipes(steps_up, balances)
            position = self._moved(position, steps_up.sum(axis=2), ladder)

        shares = np.maximum(1 - np.abs(np.arange(self._cost.shape[1]) - position[..., None]), 0)
        values = (shares * self._cost).sum(axis=(1, 2)) + sum(each.owed() for each in balances)
        return [
            SplitDesign(shares[row], [balance.flow[row] for balance in balances], values[row])
            for row in np.flatnonzero(np.isfinite(values))
        ]

    def _ladder(self, balances: list[Balance]) -> Floats:
        """Each corridor's log resistance by option, at about the flows that it now carries."""
        corridors = self._corridors
        flows = [np.abs(balance.flow[:, : len(corridors)]).mean(axis=0) for balance in balances]
        return np.log(
            corridors.resistance(np.maximum(np.max(flows, axis=0), 0.3 * corridors.least_area))
        )

    def _log_price(self, price: Floats, resistance: Floats) -> Floats:
        """From corridors to variables, for a unit of the lead corridor's resistance."""
        total = np.zeros((len(price), len(self._sizes)))
        np.add.at(total.T, self._owner, (price * resistance)[:, self._decided].T)
        return np.asarray(np.log(np.maximum(total / resistance[:, self._lead], 1e-30)))

    def _relieve_fast_pipes(self, steps_up: Floats, balances: list[Balance]) -> None:
        for load, balance in zip(self._loads, balances, strict=True):
            most = load.most_flow[self._lead, :-1]
            if np.isfinite(most).any():
                fullness = np.abs(balance.flow[:, self._lead, None]) / most
                np.maximum(steps_up, ((fullness - 0.97) * 20).clip(0, 1), out=steps_up)

    def _moved(self, position: Floats, target: Floats, ladder: Floats) -> Floats:
        """Part of the way, and never so far that the resistance jumps."""
        rung = np.minimum(position.astype(np.intp), ladder.shape[1] - 2)
        drop = ladder[self._lead, rung] - ladder[self._lead, rung + 1]
        most = _DAMPING / np.maximum(drop, _DAMPING)
        step = (_DAMPING * (target - position)).clip(-most, most)
        return np.asarray((position + step).clip(0, self._sizes - 1))


def _between(table: Floats, position: Floats) -> Floats:
    """Each row's value at a position between its columns."""
    rows, below = np.arange(len(table)), np.minimum(position.astype(np.intp), table.shape[1] - 2)
    low, high = table[rows, below], table[rows, below + 1]
    return np.asarray(low + (position - below) * (high - low))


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
