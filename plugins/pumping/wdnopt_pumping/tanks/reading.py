"""From the tables of `tank_schedule` to a `System`."""

import re
from collections.abc import Callable

import numpy as np

from wdnopt_core import HOUR, Floats, InputError, Ints, Table, Units, listing, suggest, under
from wdnopt_pumping.columns import optional_text
from wdnopt_pumping.tanks.options import TankOptions
from wdnopt_pumping.tanks.profiles import Profiles
from wdnopt_pumping.tanks.system import Centres, Pumps, System, Tanks
from wdnopt_pumping.timetable import Timetable, check_size, whole_minutes

_READ = {
    "tanks": r"id$|(min|max|initial) volume|loss",
    "pumps": r"(id|from|to|cost per h|start cost)$|(start )?cost profile|flow|min run|running for",
    "demands": r"(id|tank)$|flow",
    "bands": r"tank$|up to|min volume",
}


def read_system(options: TankOptions, note: Callable[[str], None]) -> System:
    step, end = whole_minutes(options.step, "step"), whole_minutes(options.duration, "duration")
    if end % step:
        message = (
            f"{options.duration} is not a whole number of steps of {options.step}. Change one."
        )
        raise InputError(message, place=("duration",))
    check_size(len(options.pumps), end // step)
    times, clock_start = (
        np.arange(0, end + 1, step),
        60 * round(options.clock_start.si(Units()) / 60),
    )
    profiles = Profiles(options.profiles, times + clock_start)
    with under("tanks"):
        tanks = _tanks(options, profiles, step)
    with under("pumps"):
        pumps = _pumps(options.pumps, tanks.ids, profiles, step)
        ids, ran_before = _ids(options.pumps), _hours(options.pumps, "running for")
    timetable = Timetable(ids, ((0.0, 1.0),) * len(ids), times, clock_start, ran_before)
    with under("demands"):
        served_by = _tank_numbers(options.demands, "tank", tanks.ids)
        flow = profiles.column(options.demands, "flow", "flow")
    with under("bands"):
        needs = _volumes_for_pressure(options.bands, tanks.ids, served_by, flow, timetable)
    _note_unread_columns(options, note)
    return System(timetable, tanks, pumps, Centres(served_by, flow * step, needs))


def _tanks(options: TankOptions, profiles: Profiles, step: int) -> Tanks:
    table, within = options.tanks, options.end_within
    least, most, initial = (
        table.numbers(f"{which} volume", "volume", sign="not negative")
        for which in ("min", "max", "initial")
    )
    loss = profiles.column(table, "loss", "fraction", blank=options.loss)
    for faulty, message in (
        (least >= most, "the min volume must be below the max volume."),
        (initial > most, "the initial volume must be no more than the max volume."),
        ((loss > 1).any(axis=1), "the loss must be at most 100% an hour."),
    ):
        if faulty.any():
            raise table.error(message, int(faulty.argmax()))
    return Tanks(
        ids=_ids(table),
        least=least,
        most=most,
        initial=initial,
        least_at_end=initial * (1 - (within or 0)),
        most_at_end=np.full(len(table), np.inf) if within is None else initial * (1 + within),
        kept=(1 - loss) ** (step / HOUR),
    )


def _pumps(table: Table, tanks: tuple[str, ...], profiles: Profiles, step: int) -> Pumps:
    source = _tank_numbers(table, "from", tanks, optional=True)
    target = _tank_numbers(table, "to", tanks)
    if (source == target).any():
        message = "`from` and `to` are the same tank. For an intake, leave `from` blank."
        raise table.error(message, int((source == target).argmax()))
    return Pumps(
        source=source,
        target=target,
        volume=profiles.column(table, "flow", "flow") * step,
        running_cost=profiles.column(table, "cost", header="cost per h", sign="any") * step / HOUR,
        start_cost=profiles.column(table, "start cost", blank=0.0),
        min_run=_hours(table, "min run"),
    )


def _volumes_for_pressure(
    bands: Table | None, tanks: tuple[str, ...], served_by: Ints, flow: Floats, timetable: Timetable
) -> Floats:
    """A demand is in the first of its tank's bands that reaches up to it."""
    needs = np.zeros_like(flow)
    if bands is None:
        return needs
    owner = _tank_numbers(bands, "tank", tanks, optional=True)
    top = bands.numbers("up to", "flow", sign="positive", blank=np.inf)
    volume = bands.numbers("min volume", "volume", sign="not negative")
    for centre, tank in enumerate(served_by):
        rows = np.flatnonzero(owner == (tank if tank in owner else -1))
        if not len(rows):
            continue
        rows = rows[np.argsort(top[rows], kind="stable")]
        band = np.searchsorted(top[rows], flow[centre] * (1 - 1e-9))
        if (beyond := band == len(rows)).any():
            period = int(beyond.argmax())
            raise bands.error(
                f"tank {tanks[tank]} supplies {Units().show(flow[centre, period], 'flow')} at "
                f"{timetable.clock(timetable.times[period])}, which is above its last band. Add a "
                "band, or leave the last `up_to` blank.",
                int(rows[-1]),
            )
        needs[centre] = volume[rows[band]] * (flow[centre] > 0)
    return needs


def _ids(table: Table) -> tuple[str, ...]:
    ids = table.text("id")
    for row, name in enumerate(ids):
        if not name or name in ids[:row]:
            fault = f"{name!r} is listed twice" if name else "the id is blank"
            raise table.error(f"{fault}. Give each row an id of its own.", row)
    return tuple(ids)


def _tank_numbers(table: Table, stem: str, tanks: tuple[str, ...], optional: bool = False) -> Ints:
    """-1 where an optional column is blank."""
    names = optional_text(table, stem) if optional else table.text(stem)
    for row, name in enumerate(names):
        if name not in tanks and (name or not optional):
            raise table.error(f"`{stem}` names no tank: {name!r}. {suggest(name, tanks)}", row)
    return np.array([tanks.index(name) if name else -1 for name in names], np.intp)


def _hours(table: Table, stem: str) -> Floats:
    """An optional column of times, in seconds."""
    if not table.has(stem, "time"):
        return np.zeros(len(table))
    return table.numbers(stem, "time", sign="not negative", blank=0).round()


def _note_unread_columns(options: TankOptions, note: Callable[[str], None]) -> None:
    """Many columns are optional, so a misspelt one would pass unseen."""
    for key, known in _READ.items():
        headers = table.headers if (table := getattr(options, key)) else ()
        unread = [h for h in headers if h and not re.match(known, h.casefold().replace("_", " "))]
        if unread:
            note(f"These columns of `{key}` are not read: {listing(unread)}.")
