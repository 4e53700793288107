"""Operations to start from: today's, that with clock times, and filling in the cheap hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from wdnopt_core import DAY, HOUR, Batch, Choices, EnergyBill, Network, Scores, Search
from wdnopt_pumping.network.timelines import tank_levels
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.settled.controller import LEVELS, STARTS, STOPS, TANK, TIMES_A_DAY, Controller

_SHARE_OF_THE_BUDGET = 0.6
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


def filling(day: PriceDay | None, lowest: Sequence[float]) -> Iterator[Recipe]:
    """Fill the tank in the cheap hours, perhaps top it up before the dear ones, and let it fall.

    It falls as far as it does today, which is safe for the pressures; or to its limit; or between.
    """
    lows = [
        (tank, low)
        for tank, own in enumerate(lowest)
        for low in (min(own, 0.8), 0.0, own / 2 if own > 0.3 else own + 0.3)
    ]
    if day is None:
        bands = product(lows, (0.3, 1.0))
        yield from (Recipe(levels=(low, min(low + rise, 1)), tank=t) for (t, low), rise in bands)
        return
    (night, morning), (peak, evening) = day.cheap, day.dear
    clocks: list[tuple[Sequence[int], Sequence[int]]] = [((night,), (morning, peak))]
    clocks += [((night, peak - hours * HOUR), (morning, peak)) for hours in _HOURS_AHEAD]
    # A small tank is full long before the cheap hours end, and is best filled again then.
    clocks += [((night, morning - 2 * HOUR, peak - h * HOUR), (peak,)) for h in _HOURS_AHEAD[:2]]
    # A pump with little to spare can rest only in the dearest hours, or in some of them.
    clocks += [((night, evening), (peak,)), ((peak + HOUR,), (peak,))]
    for (tank, low), (start_at, stop_at) in product(lows, clocks):
        yield Recipe(start_at, stop_at, (low, 1.0), tank)


def starts(
    search: Search, controllers: Sequence[Controller], today: Choices, run: Batch
) -> Choices:
    """Best first. `today` has a row for each controller, and `run` is the file's own.

    Each recipe is tried on all the pumps that cycle today, and on just one for each tank. Then each
    pump in turn tries its own.
    """
    hand, fills, standby = [], [], today.copy()
    for number, (each, values) in enumerate(zip(controllers, today, strict=True)):
        day = PriceDay.of(search.plan.network, each)
        hand.append([recipe.applied(each, values) for recipe in by_hand(day)])
        fills.append([recipe.applied(each, values) for recipe in filling(day, _lowest(each, run))])
        standby[number] = Recipe(levels=(0.0, 0.3)).applied(each, values)
    cycling = _cycling(controllers, run)
    leads = {controllers[number].tanks[0]: number for number in reversed(cycling)}
    lags = [n for n, each in enumerate(controllers) if leads.get(each.tanks[0], n) != n]
    led = today.copy()
    led[lags] = standby[lags]

    tried = _Tried(search)
    tried.add(np.concatenate([today[None], _together(today, hand, cycling)]))
    tried.search = search.share(_SHARE_OF_THE_BUDGET)
    families = _together(led, fills, list(leads.values())), _together(today, fills, cycling)
    tried.add(np.array([each for pair in zip(*families, strict=False) for each in pair]))
    for number in sorted(range(len(today)), key=lambda number: number not in cycling):
        menu = [standby[number], today[number], *fills[number], *hand[number]]
        variants = np.tile(tried.best_first()[0].reshape(today.shape), (len(menu), 1, 1))
        variants[:, number] = menu
        tried.add(variants)
    return tried.best_first()


def _cycling(controllers: Sequence[Controller], run: Batch) -> list[int]:
    """Those whose pumps start and stop today; or else all."""
    links = run.network.links
    known = [number for number, each in enumerate(controllers) if each.pump in links]
    runs = Runs.simulated(run, links.indices(controllers[number].pump for number in known))
    counts = zip(known, runs.starts(around_the_clock=False)[0], strict=True)
    return [number for number, count in counts if count] or list(range(len(controllers)))


def _lowest(controller: Controller, run: Batch) -> list[float]:
    """By tank: its lowest level today, as a share of the controller's levels."""
    levels = tank_levels(run, np.ones(run.hydraulics.time.shape[1], np.bool_))
    return [
        float(np.mean(options < levels.get(tank, options).min()))
        for tank, options in zip(controller.tanks, controller.start_levels, strict=True)
    ]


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
            batch = np.array(fresh[first : first + size])
            self._scores.append(self.search.evaluate(batch, is_wanted=lambda own: own.feasible))
            self._designs |= {row.tobytes(): row for row in batch}

    def best_first(self) -> Choices:
        return np.asarray(np.array(list(self._designs.values()))[Scores.join(self._scores).order()])
