"""The pipes as corridors: all those between two nodes, as one resistance for each option."""

import numpy as np

from wdnopt_core import Bools, Context, Floats, LinkKind, PipeChoices

# A closed option still needs a finite resistance in a linear model.
_CLOSED_RESISTANCE = 1e4
_LEAST_VELOCITY = 0.01


class Corridors:
    """Tables have shape (corridors, options). A fixed corridor repeats its one option."""

    def __init__(self, context: Context, choices: PipeChoices) -> None:
        links, levers = context.network.links, context.plan.levers
        self._head_loss = context.head_loss
        self.exponent = context.head_loss.exponent
        width = choices.cost.shape[1]

        def by_option(given: Floats | Bools, options: Floats | Bools) -> Floats:
            table = np.repeat(given[:, None], width, axis=1).astype(np.float64)
            table[levers.pipes] = options
            return table

        is_open = by_option(links.is_open, levers.is_open) > 0
        self.pipes = pipes = np.flatnonzero(links.is_pipe & is_open.any(axis=1))
        self._is_open = is_open[pipes]
        self._diameter = by_option(links.diameter, levers.diameter)[pipes]
        self._roughness = by_option(links.roughness, levers.roughness)[pipes]
        self._length, self._minor_loss = links.length[pipes, None], links.minor_loss[pipes, None]
        self._area = np.pi / 4 * self._diameter**2

        variable = np.full(len(links), -1)
        variable[levers.pipes] = choices.variable
        ends = np.sort(np.column_stack([links.start, links.end])[pipes], axis=1)
        _, pair = np.unique(ends, axis=0, return_inverse=True)
        # A fixed pipe joins the corridor of a decided pipe beside it, as a duplicate's twin does.
        beside = np.full(len(pipes), -1)
        np.maximum.at(beside, pair, variable[pipes])
        owner = np.where(variable[pipes] >= 0, variable[pipes], beside[pair])
        keys, self._corridor = np.unique(
            np.column_stack([ends, owner]), axis=0, return_inverse=True
        )
        self.start, self.end, self.variable = keys.T

        direction = np.where(links.start[pipes] == ends[:, 0], 1.0, -1.0)
        checked = self.all_of(links.kind == LinkKind.CHECK_VALVE_PIPE)
        self.one_way = np.sign(self._total(direction)) * checked
        """The sign of the only flow that check valves allow, or 0."""

        capacity = self._diameter**2.63 * self._is_open
        self._share = capacity / np.maximum(self._total(capacity), 1e-300)[self._corridor]
        self.least_area = np.full(len(keys), np.inf)
        np.minimum.at(self.least_area, self._corridor, self._area.min(axis=1))

    def __len__(self) -> int:
        return len(self.start)

    def all_of(self, by_link: Bools) -> Bools:
        """The corridors whose pipes all have a property."""
        return np.asarray(self._total((~by_link[self.pipes]).astype(np.float64)) == 0)

    def resistance(self, flow: Floats) -> Floats:
        """The r in h = r Q^n near these flows, with friction factors and minor losses folded in."""
        own = np.maximum(
            np.abs(flow)[self._corridor, None] * self._share, _LEAST_VELOCITY * self._area
        )
        loss = self._head_loss.loss(
            own, self._length, self._diameter, self._roughness, self._minor_loss
        )
        conveyance = own / loss ** (1 / self.exponent)
        trickle = conveyance.min(axis=1, keepdims=True) / _CLOSED_RESISTANCE ** (1 / self.exponent)
        return np.asarray(
            self._total(np.where(self._is_open, conveyance, trickle)) ** -self.exponent
        )

    def most_flow(self, most_velocity: Floats) -> Floats:
        """The flow at which the first of a corridor's pipes reaches its limit, given by link."""
        with np.errstate(divide="ignore", invalid="ignore"):
            own = np.where(
                self._is_open, most_velocity[self.pipes, None] * self._area / self._share, np.inf
            )
        most = np.full((len(self), own.shape[1]), np.inf)
        np.minimum.at(most, self._corridor, own)
        return most

    def most_loss(self, most_gradient: Floats) -> Floats:
        """By corridor, the head loss at which a limit on unit head loss is reached."""
        most = np.full(len(self), np.inf)
        np.minimum.at(most, self._corridor, most_gradient[self.pipes] * self._length[:, 0])
        return most

    def _total(self, by_pipe: Floats) -> Floats:
        total = np.zeros((len(self), *by_pipe.shape[1:]))
        np.add.at(total, self._corridor, by_pipe)
        return total
