"""What stored water is worth in each zone and step, from a linear programme on volumes."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from wdnopt_core import Choices, Floats
from wdnopt_numerics.highs import Highs, LinearProgramme
from wdnopt_pumping.network.planning.system import Station, System

_ROUNDS = 2
_INSIDE = (0.2, 0.8)
_CLEAR = 0.1


def reference_levels(system: System) -> Floats:
    """The first levels, kept clear of the floor and the top."""
    steps = system.steps[0]
    low, high = (steps.floor + share * system.range for share in _INSIDE)
    return np.asarray(system.initial.clip(low, high))


def trajectory(system: System, table: Choices) -> Floats:
    """The levels at which each step begins, moved clear of any floor or top that it could reach."""
    steps, is_open = system.steps[0], system.is_open[None]
    levels, room = [system.initial], _CLEAR * system.range
    for step, column in enumerate(table.T):
        levels[-1] = levels[-1].clip(steps.floor + room, steps.top - room)
        outcome = steps.run(step, levels[-1][None], is_open, column[None])
        levels.append(outcome.levels[0])
        is_open = outcome.is_open
    fall = -np.diff(levels, axis=0).min(axis=0)
    room = np.clip(fall, room, system.range / 2)
    return np.asarray(np.clip(levels[:-1], steps.floor + room, steps.top - room))


def relaxed(system: System, table: Choices) -> tuple[Choices, Floats]:
    """A rounded schedule, and the worth of a m³ by step and zone.

    In the programme a station may share a step between its duties, and starts are free. Each
    duty's flows and cost are simulated with the other stations as in the table.
    """
    worth = np.zeros((table.shape[1], system.holds.shape[1]))
    for _ in range(_ROUNDS):
        stations = system.stations
        duties = [system.duties(station) for station in stations]
        gains, costs = _measured(system, table, duties)
        shares, worth = _solved(system, [len(each) for each in duties], gains, costs)
        table, first = table.copy(), 0
        for station, own in zip(stations, duties, strict=True):
            table[station.rows] = own[_rounded(shares[:, first : (first := first + len(own))])].T
    return table, worth


def _measured(system: System, table: Choices, duties: Sequence[Choices]) -> tuple[Floats, Floats]:
    """By step: each zone's gain and the cost, for the table and then for each station's duties."""
    levels, gains, costs = reference_levels(system), [], []
    for step, column in enumerate(table.T):
        pairs = zip(system.stations, duties, strict=True)
        options = np.vstack([column, *(_with(column, station, own) for station, own in pairs)])
        before = np.tile(levels, (len(options), 1))
        outcome = system.steps[0].run(
            step, before, np.tile(system.is_open, (len(options), 1)), options
        )
        gains.append(((outcome.levels - before) * system.area) @ system.holds)
        costs.append(outcome.cost + 1j * outcome.violation)
    both = np.array(costs)
    return np.array(gains), both.real + both.imag * both.real.max()


def _with(column: Choices, station: Station, duties: Choices) -> Choices:
    options = np.tile(column, (len(duties), 1))
    options[:, station.rows] = duties
    return options


def _solved(
    system: System, counts: Sequence[int], gains: Floats, costs: Floats
) -> tuple[Floats, Floats]:
    """The variables: each duty's share of each step, each zone's volume, and water made or lost."""

    steps, _, zones = gains.shape
    cells, volume = steps * zones, system.area[:, None] * system.holds
    limits = system.steps[0]
    low = np.tile(limits.lowest @ volume, (steps, 1))
    high = np.tile(np.minimum(limits.highest, limits.top) @ volume, (steps, 1))
    low[-1] = np.maximum(limits.lowest, system.least_at_end) @ volume

    pumped = sparse.block_diag([(each[1:] - each[0]).T for each in gains])
    stored = sparse.eye(cells) - sparse.eye(cells, k=-zones)
    shared = sparse.kron(sparse.eye(steps), sparse.block_diag([np.ones((1, n)) for n in counts]))
    matrix = sparse.bmat(
        [[-pumped, stored, -sparse.eye(cells), sparse.eye(cells)], [shared, None, None, None]]
    )
    given = gains[:, 0].copy()
    given[0] += system.initial @ volume
    # Dearer than any pumping, so that it is used only where nothing else will do.
    made = 10 * np.ptp(costs, axis=1).max() / max(np.median(np.ptp(gains, axis=1)), 1e-6)
    shares = steps * sum(counts)
    side = np.concatenate([given.ravel(), np.ones(steps * len(counts))])
    programme = LinearProgramme(
        cost=np.r_[costs[:, 1:].ravel(), np.zeros(cells), np.repeat((made, made / 100), cells)],
        matrix=sparse.csc_array(matrix),
        least=side,
        most=side,
        lower=np.r_[np.zeros(shares), np.minimum(low, high).ravel(), np.zeros(2 * cells)],
        upper=np.r_[np.ones(shares), high.ravel(), np.full(2 * cells, np.inf)],
    )
    if (found := Highs().solve(programme)) is None:
        return np.ones((steps, sum(counts))), np.zeros((steps, zones))
    return found.x[:shares].reshape(steps, -1), -found.shadow_prices[:cells].reshape(steps, zones)


def _rounded(shares: Floats) -> list[int]:
    """In each step, the duty that is owed the most time so far."""
    owed, chosen = np.zeros(shares.shape[1]), []
    for share in shares:
        owed += share
        chosen.append(int(owed.argmax()))
        owed[chosen[-1]] -= 1
    return chosen
