"""From the options of `pump_schedule` to its period, tariff, timetable and triggers."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from wdnopt_core import (
    DAY,
    Edits,
    InputError,
    LinkKind,
    Network,
    Settings,
    Site,
    Tariff,
    suggest,
    under,
)
from wdnopt_pumping.columns import clock_times
from wdnopt_pumping.network.mirrors import mirrors
from wdnopt_pumping.network.options import ScheduleOptions
from wdnopt_pumping.network.switches import Switch, open_setting
from wdnopt_pumping.network.tariff_periods import tariff_periods
from wdnopt_pumping.network.triggers import Trigger, existing_triggers
from wdnopt_pumping.timetable import Timetable, check_size, whole_minutes


class Variables(NamedTuple):
    timetable: Timetable
    triggers: list[Trigger]
    switches: dict[str, tuple[Switch, ...]]
    """For each decided link: its own, then those of the links that follow it."""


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


def lay_out(options: ScheduleOptions, site: Site, network: Network) -> Variables:
    """`network` is the user's, under the study's period and prices."""
    links, end = network.links, network.times.duration
    speeds = _speeds(options, network)
    if isinstance(options.triggers, dict):
        tanks = options.triggers
        _require_decided("triggers", tanks, speeds)
    else:
        tanks = {k: own.tank for k, own in existing_triggers(network).items() if k in speeds}
        speeds = {name: own for name, own in speeds.items() if name in tanks}
        if not tanks:
            message = "the file switches none of these pumps on a tank's level. Give `{P1: T1}`."
            raise InputError(message, place=("triggers",))
    if options.by_tariff_period and not tanks:
        message = "this is for trigger levels. Add `triggers: existing`, or `triggers: {P1: T1}`."
        raise InputError(message, place=("by_tariff_period",))
    switches = _switches(site, network, speeds)

    level_step = options.level_step.si(network.units) if options.level_step else None
    triggers = []
    for pump, tank in tanks.items():
        periods = tariff_periods(network, pump) if options.by_tariff_period else ()
        with under("triggers", pump):
            triggers.append(
                Trigger.of(network, switches[pump], tank, speeds[pump], level_step, periods)
            )
    if options.by_tariff_period and not any(trigger.periods for trigger in triggers):
        site.note("The price of energy never changes, so each trigger has one pair of levels.")

    timed = tuple(name for name in speeds if name not in tanks)
    step = whole_minutes(options.step, "step")
    check_size(len(timed), end // step)
    timetable = Timetable(
        pumps=timed,
        speeds=tuple(speeds[name] for name in timed),
        # A plan that starts between two of the file's steps has a short first one.
        times=np.union1d((0, end), np.arange(-site.start_offset % step, end, step)),
        clock_start=network.times.clock_start,
        ran_before=np.where(links.is_open[links.indices(timed)], np.inf, 0.0),
        is_replanned=site.start_offset > 0,
    )
    return Variables(timetable, triggers, switches)


def _speeds(options: ScheduleOptions, network: Network) -> dict[str, tuple[float, ...]]:
    """For each pump to decide, and then each other link, its options from the 0 of off."""
    links = network.links
    if not network.pumps:
        raise InputError("the network has no pumps to schedule. Choose another problem.")
    with under("pumps"):
        chosen = options.pumps.mask(network, links.kind == LinkKind.PUMP, "pump")
        if not chosen.any():
            raise InputError("name at least one pump.")
    by_pump = options.speeds if isinstance(options.speeds, dict) else {}
    speeds = {}
    for link in np.flatnonzero(chosen):
        name, own = links.ids[link], float(links.setting[link]) or 1.0
        given = options.speeds if isinstance(options.speeds, tuple) else by_pump.get(name)
        speeds[name] = (0.0, *sorted(set(given or [own])))
    _require_decided("speeds", by_pump, speeds)
    if options.links is not None:
        can_switch = ~np.isin(links.kind, (LinkKind.PUMP, LinkKind.CHECK_VALVE_PIPE))
        with under("links"):
            others = options.links.mask(network, can_switch, "valve or plain pipe")
        speeds |= {links.ids[link]: (0.0, 1.0) for link in np.flatnonzero(others)}
    return speeds


def _require_decided(key: str, names: Iterable[str], decided: Collection[str]) -> None:
    for name in sorted(set(names) - set(decided)):
        message = f"{name!r} is not among the pumps to decide. {suggest(name, decided)}"
        raise InputError(message, place=(key, name))


def _switches(
    site: Site, network: Network, speeds: dict[str, tuple[float, ...]]
) -> dict[str, tuple[Switch, ...]]:
    switches: dict[str, tuple[Switch, ...]] = {}
    for name, own in speeds.items():
        if network.links.kind[network.links.index(name)] == LinkKind.PUMP:
            switches[name] = (Switch.of_pump(name, own),)
        else:
            switches[name] = (Switch(name, (Settings.CLOSED, open_setting(network, name))),)
    for name, (pump, off, on) in mirrors(network, speeds).items():
        switches[pump] += (Switch(name, (off, *[on] * (len(speeds[pump]) - 1))),)
        state = switches[pump][-1].while_running
        site.note(
            f"The file switches link {name} together with pump {pump}, so it moves with that pump: "
            f"it is {state} while the pump runs. To decide it apart, name it under `links`."
        )
    return switches


def note_finer_patterns(site: Site, network: Network) -> None:
    if (step := network.times.pattern_step) != site.network.times.pattern_step:
        site.note(
            f"The tariff changes between the file's pattern steps, so the patterns are restated "
            f"in steps of {network.units.show(step / 60, None, 'min')}, with the same values."
        )
