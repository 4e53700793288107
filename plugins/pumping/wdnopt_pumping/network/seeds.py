"""Schedules for a search to start from."""

import numpy as np

from wdnopt_core import Batch, Choices, EnergyBill, Scores, Search
from wdnopt_pumping.moves import Moves
from wdnopt_pumping.network.lookahead import Lookahead
from wdnopt_pumping.network.triggers import Trigger
from wdnopt_pumping.timetable import Timetable

_MOST_TRIED = 200


def like_today(timetable: Timetable, triggers: list[Trigger], today: Batch) -> Choices:
    """Each pump as it is halfway through each step today; each trigger at today's levels."""
    network, solved = today.network, today.hydraulics
    halfway = (timetable.times[:-1] + timetable.times[1:]) / 2
    states = np.searchsorted(solved.time[0], halfway, side="right") - 1
    running = solved.flow[0][states][:, network.links.indices(timetable.pumps)].T != 0
    values = (running.ravel() * (timetable.sizes - 1)).tolist()
    for trigger in triggers:
        own = (c for c in network.controls if (c.link, c.node) == (trigger.pump, trigger.tank))
        levels = {control.when: control.threshold for control in own}
        low, high = np.quantile(trigger.levels, (0.5, 0.95))
        start, stop = levels.get("below", low), levels.get("above", high)
        values += trigger.nearest(start, stop, len(trigger.speeds) - 1)
    return np.array(values, np.int16)


def starts(search: Search, timetable: Timetable, moves: Moves, today: Choices) -> Choices:
    """Today's operation, one run a pump in the cheaper hours, and what looking ahead finds."""
    count = int(np.clip(search.evaluations_left / 20, 2, _MOST_TRIED))
    tried = search.space.sample(search.rng, count)
    tables = _single_runs(search, timetable, count)
    tried[:, : tables[0].size] = tables.reshape(count, -1)
    tried[0] = today
    breach = moves.breach(timetable.tables(tried))
    tried = tried[breach <= breach.min()]
    scores = search.evaluate(tried)
    if rounds := Lookahead.rounds(search, timetable):
        for planned in Lookahead(search, timetable, moves).schedules(rounds):
            tried = np.concatenate([tried, planned])
            scores = Scores.join([scores, search.evaluate(planned)])
    return tried[scores.order()]


def _single_runs(search: Search, timetable: Timetable, count: int) -> Choices:
    network, rng, steps = search.plan.network, search.rng, timetable.steps
    column = {network.links.ids[pump.link]: i for i, pump in enumerate(network.pumps)}
    price = EnergyBill.prices(network, timetable.times[:-1])[
        :, [column[p] for p in timetable.pumps]
    ].T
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
