"""From the options of `pump_schedule` to its period, tariff, timetable and triggers."""

from itertools import combinations

import numpy as np

from wdnopt_core import (
    DAY,
    Edits,
    InputError,
    LinkKind,
    Network,
    Pump,
    Site,
    Tariff,
    suggest,
    under,
)
from wdnopt_pumping.columns import clock_times
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.triggers import Trigger
from wdnopt_pumping.timetable import Timetable, check_size, whole_minutes


def conditions(options: ScheduleOptions, site: Site) -> Edits:
    """The period and prices under which both today's operation and the candidates run."""
    duration = None
    if options.duration is not None:
        duration = whole_minutes(options.duration, "duration")
    elif not site.network.times.duration:
        site.note("The file has no duration, so 24 h are scheduled. `duration` sets another.")
        duration = DAY
    if options.tariff is None and options.demand_charge is None:
        return Edits(duration=duration)
    prices: list[tuple[int, float]] = []
    if (table := options.tariff) is not None:
        with under("tariff"):
            times = clock_times(table, "from")
            for row in np.flatnonzero(times >= DAY).tolist():
                raise table.error("a tariff repeats daily. Give a time from 0:00 to 23:59.", row)
            price = table.numbers("price per kwh" if table.has("price per kwh") else "price")
        prices = sorted(zip(times.tolist(), price.tolist(), strict=True))
    return Edits(tariff=Tariff(tuple(prices), options.demand_charge), duration=duration)


def lay_out(
    options: ScheduleOptions, network: Network, end: int
) -> tuple[Timetable, list[Trigger]]:
    links = network.links
    if not network.pumps:
        raise InputError("the network has no pumps to schedule. Choose another problem.")
    with under("pumps"):
        chosen = options.pumps.mask(network, links.kind == LinkKind.PUMP, "pump")
        if not chosen.any():
            raise InputError("name at least one pump.")
    pumps = [links.ids[link] for link in np.flatnonzero(chosen)]
    by_pump = options.speeds if isinstance(options.speeds, dict) else {}
    for key, names in (("speeds", by_pump), ("triggers", options.triggers)):
        for name in sorted(set(names) - set(pumps)):
            message = f"{name!r} is not among the pumps to decide. {suggest(name, pumps)}"
            raise InputError(message, place=(key, name))

    def speeds(pump: str) -> tuple[float, ...]:
        own = float(links.setting[links.index(pump)]) or 1.0
        given = options.speeds if isinstance(options.speeds, tuple) else by_pump.get(pump)
        return (0.0, *sorted(set(given or [own])))

    level_step = options.level_step.si(network.units) if options.level_step else None
    triggers = []
    for pump, tank in options.triggers.items():
        with under("triggers", pump):
            triggers.append(Trigger.of(network, pump, tank, speeds(pump), level_step))

    timed = tuple(pump for pump in pumps if pump not in options.triggers)
    step = whole_minutes(options.step, "step")
    check_size(len(timed), end // step)
    timetable = Timetable(
        pumps=timed,
        speeds=tuple(map(speeds, timed)),
        times=np.append(np.arange(0, end, step), end),
        clock_start=network.times.clock_start,
        ran_before=np.where(links.is_open[links.indices(timed)], np.inf, 0.0),
    )
    return timetable, triggers


def twins(network: Network, timetable: Timetable) -> list[tuple[int, int]]:
    """The pairs of timetabled pumps that are alike and work in parallel."""
    links = network.links
    degree = np.bincount(np.concatenate([links.start, links.end]), minlength=len(network.nodes))
    passes_through = (degree == 2) & network.nodes.is_junction & ~network.has_demand

    def header(link: int, node: int) -> int:
        """Where a pump's own pipework meets the rest."""
        for _ in range(len(links)):
            if not passes_through[node]:
                break
            meeting = np.flatnonzero((links.start == node) | (links.end == node))
            link = int(meeting.sum()) - link
            node = int(links.start[link] + links.end[link]) - node
        return node

    def duty(pump: Pump) -> tuple[object, ...]:
        ends = [header(pump.link, int(side[pump.link])) for side in (links.start, links.end)]
        curves = pump.head_curve, pump.power, pump.efficiency_curve
        return ends, curves, pump.price, pump.price_pattern

    duties = {links.ids[pump.link]: duty(pump) for pump in network.pumps}
    alike = list(zip(map(duties.get, timetable.pumps), timetable.speeds, strict=True))
    return [(i, j) for i, j in combinations(range(len(alike)), 2) if alike[i] == alike[j]]


def note_finer_patterns(site: Site, network: Network) -> None:
    if (step := network.times.pattern_step) != site.network.times.pattern_step:
        site.note(
            f"The tariff changes between the file's pattern steps, so the patterns are restated "
            f"in steps of {network.units.show(step / 60, None, 'min')}, with the same values."
        )
