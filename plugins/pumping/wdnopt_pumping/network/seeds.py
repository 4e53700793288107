"""Simple schedules for a search to start from."""

import numpy as np

from wdnopt_core import Batch, Choices, EnergyBill, Search
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.trigger_moves import by_price
from wdnopt_pumping.network.variables import Variables
from wdnopt_pumping.timetable import Timetable

_MOST_TRIED = 200


def like_today(variables: Variables, today: Batch) -> Choices:
    """Each pump as it is halfway through each step today; each trigger at today's levels."""
    links, solved, timetable = today.network.links, today.hydraulics, variables.timetable
    halfway = (timetable.times[:-1] + timetable.times[1:]) / 2
    states = np.searchsorted(solved.time[0], halfway, side="right") - 1
    running = solved.flow[0][states][:, links.indices(timetable.pumps)].T != 0
    values = (running.ravel() * (timetable.sizes - 1)).tolist()
    for trigger in variables.triggers:
        own = (c.setting for c in today.network.controls if c.link == trigger.pump and c.is_open)
        values += trigger.today(next(own, None) or 1.0)
    return np.array(values, np.int16)


def simple(search: Search, variables: Variables, moves: Moves, today: Choices) -> Choices:
    """Today's operation; one run a pump in the cheaper hours; and levels that follow the price."""
    count, timetable = (
        int(np.clip(search.evaluations_left / 20, 2, _MOST_TRIED)),
        variables.timetable,
    )
    tried, first = search.space.sample(search.rng, count), len(timetable.sizes)
    tried[:, :first] = moves.duty_first(_single_runs(search, timetable, count)).reshape(count, -1)
    for trigger in variables.triggers:
        own = slice(first, first := first + len(trigger.sizes))
        if trigger.periods:
            tried[:, own] = by_price(trigger, today[own], count, search.rng)
        elif trigger.existing:
            tried[::2, own] = today[own]
    tried[0] = today
    breach = moves.breach(timetable.tables(tried))
    return tried.compress(breach <= breach.min(), axis=0)


def _single_runs(search: Search, timetable: Timetable, count: int) -> Choices:
    network, rng, steps = search.plan.network, search.rng, timetable.steps
    price = EnergyBill.prices(network, timetable.times[:-1]).mean(axis=1)
    shape = (count, len(timetable.pumps), 1)
    # How hard the pumps must work is unknown, so the schedules range from idle to flat out.
    share = np.linspace(0.2, 1.2, count)[:, None, None] + rng.uniform(-0.5, 0.5, shape)
    length = np.rint(share.clip(0, 1) * steps)
    options = [
        (np.arange(steps) - rng.integers(steps, size=shape)) % steps < length for _ in range(3)
    ]
    cheapest = np.argmin([(each * price).sum(axis=2, keepdims=True) for each in options], axis=0)
    top = timetable.sizes.reshape(-1, steps) - 1
    return np.asarray(np.choose(cheapest, options) * top, np.int16)
