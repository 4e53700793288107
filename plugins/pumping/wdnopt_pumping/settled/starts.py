"""Operations to start from: today's, that with clock times, and filling in the cheap hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from wdnopt_core import DAY, HOUR, Choices, EnergyBill, Network, Scores, Search
from wdnopt_pumping.settled.controller import LEVELS, STARTS, STOPS, TANK, TIMES_A_DAY, Controller

_SHARE_OF_THE_BUDGET = 0.6
_LOW_LEVELS = (0.05, 0.35, 0.65)
"""At which a tank restarts its pump, as shares of the levels that it may have."""
_HOURS_AHEAD = (4, 2, 7)
"""Of the dearest hours, at which a pump tops its tank up."""
_TRIED_AT_ONCE = 16


@dataclass(frozen=True)
class PriceDay:
    """The turns of a pump's mean daily price, in seconds after midnight."""

    cheap: tuple[int, int]
    """When the cheapest hours begin, and when they end."""
    dear: tuple[int, int]

    @staticmethod
    def of(network: Network, controller: Controller) -> "PriceDay | None":
        """None if the price does not change through the day."""
        times, pumps = controller.times, [network.links.ids[pump.link] for pump in network.pumps]
        week = (times - network.times.clock_start) % DAY + DAY * np.arange(7)[:, None]
        prices = EnergyBill.prices(network, week).mean(axis=0)
        own = (
            prices[:, pumps.index(controller.pump)]
            if controller.pump in pumps
            else prices.mean(axis=1)
        )
        if not (spread := np.ptp(own)) > 1e-9 * np.abs(own).max():
            return None

        def around(step: int) -> tuple[int, int]:
            is_like = np.roll(np.abs(own - own[step]) <= spread / 4, -step)
            first, end = step - is_like[::-1].argmin(), step + is_like.argmin()
            return int(times[first % len(times)]), int(times[end % len(times)])

        return PriceDay(around(int(own.argmin())), around(int(own.argmax())))

    @property
    def mid_cheap(self) -> int:
        return self.cheap[0] + (self.cheap[1] - self.cheap[0]) % DAY // 2


@dataclass(frozen=True)
class Recipe:
    """Clock times; and levels as shares of their range, or else the file's own controls."""

    start_at: Sequence[int] = ()
    stop_at: Sequence[int] = ()
    levels: tuple[float, float] | None = None
    tank: int = 0

    def applied(self, controller: Controller, today: Choices) -> Choices:
        values, times = today.copy(), controller.times
        for place, wanted in (STARTS, self.start_at), (STOPS, self.stop_at):
            options = [int(np.abs(times - time % DAY).argmin()) + 1 for time in wanted]
            values[place] = options + [0] * (TIMES_A_DAY - len(options))
        if self.levels is not None:
            values[TANK] = min(self.tank + 1, len(controller.tanks))
            values[LEVELS] = [round(share * controller.top) for share in self.levels]
        return values


def by_hand(day: PriceDay | None) -> list[Recipe]:
    """What an operator adds to the controls: start in the cheap hours, and stop when they end."""
    if day is None:
        return []
    top_up = day.dear[0] - _HOURS_AHEAD[0] * HOUR
    starts = [(first, *more) for first in (day.cheap[0], day.mid_cheap) for more in ((), (top_up,))]
    stops = [(day.cheap[1], day.dear[0]), (day.dear[0],), (day.cheap[1],)]
    return [Recipe(start_at, stop_at) for stop_at, start_at in product(stops, starts)]


def filling(day: PriceDay | None, tanks: int) -> Iterator[Recipe]:
    """Fill the tank in the cheap hours, perhaps top it up before the dear ones, and let it fall."""
    if day is None:
        bands = product(range(tanks), _LOW_LEVELS, (0.3, 1.0))
        yield from (Recipe(levels=(low, min(low + rise, 1)), tank=t) for t, low, rise in bands)
        return
    (night, morning), (peak, evening) = day.cheap, day.dear
    clocks: list[tuple[Sequence[int], Sequence[int]]] = [((night,), (morning, peak))]
    clocks += [((night, peak - hours * HOUR), (morning, peak)) for hours in _HOURS_AHEAD]
    # A small tank is full long before the cheap hours end, and is best filled again then.
    clocks += [((night, morning - 2 * HOUR, peak - h * HOUR), (peak,)) for h in _HOURS_AHEAD[:2]]
    # A pump with little to spare can rest only in the dearest hours, or in some of them.
    clocks += [((night, evening), (peak,)), ((peak + HOUR,), (peak,))]
    for tank, low, (start_at, stop_at) in product(range(tanks), _LOW_LEVELS, clocks):
        yield Recipe(start_at, stop_at, (low, 1.0), tank)


def starts(
    search: Search, controllers: Sequence[Controller], today: Choices, is_switched: Sequence[bool]
) -> Choices:
    """Best first. `today` has a row for each controller, and `is_switched` says which cycle today.

    Each recipe is tried on all the pumps that cycle. Then each pump in turn tries its own.
    """
    days = [PriceDay.of(search.plan.network, each) for each in controllers]
    hand = [
        [r.applied(c, t) for r in by_hand(d)]
        for c, t, d in zip(controllers, today, days, strict=True)
    ]
    fills = [
        [recipe.applied(each, values) for recipe in filling(day, len(each.tanks))]
        for each, values, day in zip(controllers, today, days, strict=True)
    ]
    cycling = np.flatnonzero(is_switched).tolist() or list(range(len(today)))
    tried = _Tried(search)
    tried.add(np.concatenate([today[None], _together(today, hand, cycling)]))
    tried.search = search.share(_SHARE_OF_THE_BUDGET)
    tried.add(_together(today, fills, cycling))
    for number in sorted(range(len(today)), key=lambda number: number not in cycling):
        standby = Recipe(levels=(0.0, 0.3)).applied(controllers[number], today[number])
        menu = [standby, today[number], *fills[number], *hand[number]]
        variants = np.tile(tried.best_first()[0].reshape(today.shape), (len(menu), 1, 1))
        variants[:, number] = menu
        tried.add(variants)
    return tried.best_first()


def _together(today: Choices, menus: list[list[Choices]], pumps: list[int]) -> Choices:
    """A design for each place on the menus, in which all these pumps take that one."""
    designs = np.tile(today, (max(len(menus[pump]) for pump in pumps), 1, 1))
    for pump in (each for each in pumps if menus[each]):
        designs[:, pump] = np.resize(np.array(menus[pump]), designs[:, pump].shape)
    return designs


class _Tried:
    """Scores each design once, until the budget is spent."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._designs: dict[bytes, Choices] = {}
        self._scores: list[Scores] = []

    def add(self, designs: Choices) -> None:
        rows = designs.reshape(len(designs), len(self.search.space))
        fresh = list(
            {row.tobytes(): row for row in rows if row.tobytes() not in self._designs}.values()
        )
        size = max(self.search.batch_size, _TRIED_AT_ONCE)
        for first in range(0, len(fresh), size):
            if self._scores and self.search.stopping:
                return
            self._scores.append(
                self.search.evaluate(np.array(batch := fresh[first : first + size]))
            )
            self._designs |= {row.tobytes(): row for row in batch}

    def best_first(self) -> Choices:
        return np.asarray(np.array(list(self._designs.values()))[Scores.join(self._scores).order()])
