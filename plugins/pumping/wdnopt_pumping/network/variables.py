"""From the options of `pump_schedule` to its period, tariff, timetable and triggers."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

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
from wdnopt_pumping.network.alarms import Alarms
from wdnopt_pumping.network.mirrors import mirrors
from wdnopt_pumping.network.options import WEEK, ScheduleOptions
from wdnopt_pumping.network.switches import Switch, open_setting
from wdnopt_pumping.network.tariff_periods import tariff_periods
from wdnopt_pumping.network.triggers import Trigger, existing_triggers
from wdnopt_pumping.tariffs.reading import Run, read_tariff
from wdnopt_pumping.timetable import Timetable, check_size, whole_minutes


class Variables(NamedTuple):
    timetable: Timetable
    triggers: list[Trigger]
    switches: dict[str, tuple[Switch, ...]]
    """For each decided link: its own, then those of the links that follow it."""


def conditions(options: ScheduleOptions, site: Site) -> tuple[Edits, date | None]:
    """The period and prices of both today's operation and the candidates; and the first date."""
    duration, network = None, site.network
    if options.settled:
        duration = 2 * WEEK
    elif options.duration is not None:
        duration = whole_minutes(options.duration, "duration")
    elif not network.times.duration:
        site.note("The file has no duration, so 24 h are scheduled. `duration` sets another.")
        duration = DAY
    if options.tariff is None and options.demand_charge is None:
        return site.damped_if_needed(Edits(duration=duration)), options.date
    tariff, day = Tariff(()), options.date
    if options.tariff is not None:
        times = replace(network.times, duration=duration or network.times.duration)
        zone = ZoneInfo(options.time_zone) if options.time_zone else None
        with under("tariff"):
            tariff, day = read_tariff(
                options.tariff, Run(times, day, zone, network.units.currency, site.note)
            )
    edits = Edits(tariff=replace(tariff, demand_charge=options.demand_charge), duration=duration)
    return site.damped_if_needed(edits), day


def lay_out(options: ScheduleOptions, site: Site, network: Network, alarms: Alarms) -> Variables:
    """`network` is the user's, under the study's period and prices."""
    links, end = network.links, network.times.duration
    speeds = speeds_of(options, site, network)
    if isinstance(options.triggers, dict):
        tanks = options.triggers
        for name in (each for each in tanks if each in site.out_of_service):
            message = f"{name} is out of service, so it cannot have a trigger. Leave it out here."
            raise InputError(message, place=("triggers", name))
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
    switches = switches_of(site, network, speeds)

    level_step = options.level_step.si(network.units) if options.level_step else None
    triggers = []
    for pump, tank in tanks.items():
        periods = tariff_periods(network, pump) if options.by_tariff_period else ()
        with under("triggers", pump):
            triggers.append(
                Trigger.of(network, switches[pump], tank, speeds[pump], level_step, periods, alarms)
            )
    if options.by_tariff_period and not any(trigger.periods for trigger in triggers):
        site.note("The price of energy never changes, so each trigger has one pair of levels.")

    timed = tuple(name for name in speeds if name not in tanks)
    step = whole_minutes(options.step, "step")
    check_size(len(timed), end // step)
    # A plan that starts between two of the file's steps has a short first one.
    times = np.union1d((0, end), np.arange(-site.start_offset % step, end, step))
    is_out = np.zeros((len(timed), len(times) - 1), np.bool_)
    for row, name in enumerate(timed):
        for start, stop in site.out_of_service.get(name, ()):
            is_out[row] |= (times[:-1] < stop) & (times[1:] > start)
    timetable = Timetable(
        pumps=timed,
        speeds=tuple(speeds[name] for name in timed),
        times=times,
        clock_start=network.times.clock_start,
        ran_before=np.where(links.is_open[links.indices(timed)], np.inf, 0.0),
        is_replanned=site.start_offset > 0,
        is_out=is_out if is_out.any() else None,
    )
    return Variables(timetable, triggers, switches)


def speeds_of(
    options: ScheduleOptions, site: Site, network: Network
) -> dict[str, tuple[float, ...]]:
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
    gone = {name for name, spans in site.out_of_service.items() if spans[0][1] == np.inf}
    if not (left := {name: own for name, own in speeds.items() if name not in gone}):
        raise InputError(
            "all the pumps to decide are out of service. Name another.", place=("pumps",)
        )
    return left


def _require_decided(key: str, names: Iterable[str], decided: Collection[str]) -> None:
    for name in sorted(set(names) - set(decided)):
        message = f"{name!r} is not among the pumps to decide. {suggest(name, decided)}"
        raise InputError(message, place=(key, name))


def switches_of(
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
