"""The variables: each valve's settings, the times of the night, and slots for places."""

import math
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Batch, Choices, Floats, InputError, Ints, Site, Space, grid, under
from wdnopt_pressure.design.timetable import Timetable
from wdnopt_pressure.design.valves import Valve, closable_pipes, own_valves, possible_valves
from wdnopt_pressure.options import ValveOptions

_MOST_OPTIONS = 30_000
_USUAL_STEP = 0.01
_HIGHEST = 1000.0
"""In metres. A run has more only where a fixed inflow has nowhere to go."""
_HIGHEST_IF_UNKNOWN = 100.0


@dataclass(frozen=True, eq=False)
class Design:
    valves: tuple[Valve, ...]
    """The file's own, then the new ones."""
    closed: tuple[str, ...]
    settings: Floats
    """Shape (valves, `Timetable.count`)."""
    night: Ints
    """As in `Timetable.owners`; empty unless there is a night setting."""


class Variables:
    """A slot holds 0 for nothing, or 1 plus a place. Of two slots in one pipe, the first counts."""

    def __init__(self, problem: ValveOptions, site: Site, no_works: Batch) -> None:
        self.timetable = timetable = Timetable(problem, site.network, no_works.task.loading)
        self.own = own_valves(problem, site)
        self.possible = possible_valves(problem, site, no_works)
        self.closable = closable_pipes(problem, site.network)
        self.min_flow = problem.min_flow.si(site.network.units) if problem.min_flow else 0.0
        self.min_drop = problem.min_drop.si(site.network.units) if problem.min_drop else 0.0
        self.closing_cost = problem.closing_cost
        if not (self.own or self.possible):
            raise InputError("there is no PRV to set. Add `new_valves: 1`, or name `valves`.")
        if max(len(self.possible), len(self.closable)) > _MOST_OPTIONS:
            raise InputError("too many pipes to choose from. Narrow `candidates` and `closable`.")
        self.grid = _grid(problem, no_works)

        self.valve_count = len(self.own) + problem.new_valves
        counts = [self.valve_count * timetable.count, 2 * timetable.has_night]
        counts += [problem.new_valves, problem.closed_pipes]
        sizes = len(self.grid), len(timetable), len(self.possible) + 1, len(self.closable) + 1
        kind = np.repeat(np.arange(4), counts)
        self.space = Space(np.array(sizes)[kind], kind < 2)
        self.settings, self.night, self.valve_slots, self.closure_slots = (
            np.flatnonzero(kind == each) for each in range(4)
        )
        self.slots = np.flatnonzero(kind >= 2)

    def options(self, settings: Floats) -> Ints:
        """Rounded up, which is the safe side of a least pressure."""
        return np.searchsorted(self.grid, settings - 1e-6).clip(max=len(self.grid) - 1)

    def values(self, choices: Choices) -> Floats:
        """Shape (candidates, valves and slots, settings)."""
        shape = len(choices), self.valve_count, self.timetable.count
        return np.asarray(self.grid[choices[:, self.settings]].reshape(shape))

    def layout(self, choice: Choices) -> tuple[dict[int, Valve], tuple[str, ...]]:
        """The valves, by their row of `values`; and the closed pipes."""
        new: dict[str, tuple[int, Valve]] = {}
        for row, place in enumerate(choice[self.valve_slots].tolist(), len(self.own)):
            if place:
                new.setdefault(self.possible[place - 1].link, (row, self.possible[place - 1]))
        closed = {self.closable[place - 1] for place in choice[self.closure_slots] if place}
        valves = dict(enumerate(self.own)) | dict(new.values())
        return valves, tuple(sorted(closed - new.keys()))

    def cost(self, choices: Choices) -> Floats:
        layouts = map(self.layout, choices) if len(self.slots) else ()
        costs = [self.price(tuple(valves.values()), closed) for valves, closed in layouts]
        return np.array(costs or np.zeros(len(choices)))

    def price(self, valves: tuple[Valve, ...], closed: tuple[str, ...]) -> float:
        return sum(valve.cost for valve in valves) + self.closing_cost * len(closed)

    def design(self, choice: Choices) -> Design:
        valves, closed = self.layout(choice)
        settings = self.values(choice[None])[0, list(valves)]
        return Design(tuple(valves.values()), closed, settings, choice[self.night].astype(np.intp))

    def by_period(self, design: Design) -> Floats:
        """Shape (valves, periods)."""
        return np.asarray(self.timetable.spread(design.settings[None], design.night[None])[0])

    def choice(self, design: Design) -> Choices:
        choice = np.zeros(len(self.space), np.int16)
        choice[self.settings] = len(self.grid) - 1
        choice[self.settings[: design.settings.size]] = self.options(design.settings).ravel()
        choice[self.night] = design.night
        new = [self.possible.index(valve) + 1 for valve in design.valves if valve.is_new]
        choice[self.valve_slots[: len(new)]] = new
        closed = [self.closable.index(pipe) + 1 for pipe in design.closed]
        choice[self.closure_slots[: len(closed)]] = closed
        return choice


def _grid(problem: ValveOptions, no_works: Batch) -> Floats:
    network, units = no_works.network, no_works.network.units
    unit = units.factor("pressure")
    low = problem.min_setting.si(units) if problem.min_setting else 0.0
    if problem.max_setting:
        high = problem.max_setting.si(units)
    else:
        pressure = no_works.pressure[0][:, network.nodes.is_junction]
        highest = _HIGHEST_IF_UNKNOWN if no_works.hydraulics.failed[0] else pressure.max()
        highest = min(highest, _HIGHEST)
        high = max(math.floor(highest / unit + 1) * unit, low)
    if problem.setting_step:
        step = problem.setting_step.si(units)
    else:
        step = unit * 10.0 ** round(math.log10(_USUAL_STEP / unit))
        step *= max(math.ceil((high - low) / step / _MOST_OPTIONS), 1)
    with under("setting_step" if low <= high else "min_setting"):
        return np.array(grid(low, high, step))
