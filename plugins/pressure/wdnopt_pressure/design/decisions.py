"""A design in an engineer's words, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdnopt_core import DAY, Floats, InputError, Ints, Network, Quantity, clock, suggest, under
from wdnopt_pressure.design.valves import Valve
from wdnopt_pressure.design.variables import Design, Variables

_KEYS = ("valves", "new_valves", "closed_pipes")


def write_decisions(variables: Variables, design: Design) -> dict[str, Any]:
    """A valve has one setting, or one from each clock time at which it changes."""
    decisions: dict[str, Any] = {"valves": {}, "new_valves": {}, "closed_pipes": [*design.closed]}
    for valve, row in zip(design.valves, variables.by_period(design).tolist(), strict=True):
        times = enumerate(variables.timetable.clocks.tolist())
        setting = {clock(time): row[i] for i, time in times if row[i] != row[i - 1]} or row[0]
        if valve.is_new:
            decisions["new_valves"][valve.link] = {"feeds": valve.outlet, "setting": setting}
        else:
            decisions["valves"][valve.link] = setting
    return decisions


def read_decisions(variables: Variables, network: Network, decisions: Mapping[str, Any]) -> Design:
    for key in decisions.keys() - set(_KEYS):
        raise InputError(f"unknown key {key!r}. {suggest(key, _KEYS)}")
    rows: dict[Valve, Floats] = {}
    with under("valves"):
        given, names = _by_id(decisions.get("valves", {})), [v.link for v in variables.own]
        for name in given.keys() - set(names):
            raise InputError(f"this problem does not set {name!r}. {suggest(name, names)}")
        for valve in variables.own:
            if valve.link not in given:
                raise InputError(f"valve {valve.link} has no setting. Add one.")
            with under(valve.link):
                rows[valve] = _by_period(variables, network, given[valve.link])
    with under("new_valves"):
        for pipe, entry in _by_id(decisions.get("new_valves", {})).items():
            with under(pipe):
                valve = _new_valve(variables, pipe, entry)
                rows[valve] = _by_period(variables, network, entry["setting"])
        if len(rows) > variables.valve_count:
            raise InputError("these are more valves than the problem's `new_valves`. Raise that.")
    listed = decisions.get("closed_pipes", [])
    closed = tuple(map(str, listed if isinstance(listed, list | tuple) else [listed]))
    if len(closed) > len(variables.closure_slots) or set(closed) - set(variables.closable):
        message = "the problem cannot close all of these. Check its `closed_pipes` and `closable`."
        raise InputError(message, place=("closed_pipes",))
    by_period = np.reshape(list(rows.values()), (len(rows), len(variables.timetable)))
    return Design(tuple(rows), closed, *_gathered(variables, by_period))


def _by_id(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError("give each entry under its id, as in `{V1: 30 m}`.")
    return {str(name): value for name, value in given.items()}


def _new_valve(variables: Variables, pipe: str, entry: Any) -> Valve:
    if not isinstance(entry, Mapping) or entry.keys() != {"feeds", "setting"}:
        raise InputError("give the node that it feeds, as in `{feeds: J1, setting: 30 m}`.")
    by_outlet = {valve.outlet: valve for valve in variables.possible if valve.link == pipe}
    if not by_outlet:
        raise InputError("this pipe cannot take a valve. Check `new_valves` and `candidates`.")
    if (outlet := str(entry["feeds"])) not in by_outlet:
        raise InputError(f"a valve here cannot feed {outlet!r}. {suggest(outlet, by_outlet)}")
    return by_outlet[outlet]


def _by_period(variables: Variables, network: Network, given: Any) -> Floats:
    units, clocks = network.units, variables.timetable.clocks
    changes: dict[int, float] = {}
    for time, value in given.items() if isinstance(given, Mapping) else [(clock(clocks[0]), given)]:
        try:
            seconds = round(Quantity.parse(time, "time").si(units)) % DAY
            # A result's numbers are SI. A spec's are text, in the file's unit if they have none.
            is_si = isinstance(value, float | int)
            setting = value if is_si else Quantity.parse(value, "pressure").si(units)
        except ValueError as error:
            raise InputError(str(error)) from None
        if seconds not in clocks:
            raise InputError(f"no setting may change at {time}. Check the problem's `step`.")
        if not variables.grid[0] - 1e-6 <= setting <= variables.grid[-1] + 1e-6:
            low, high = (units.show(each, "pressure") for each in variables.grid[[0, -1]])
            raise InputError(f"a setting must be from {low} to {high}. See `max_setting`.")
        changes[seconds] = setting
    if not changes:
        raise InputError("this valve has no setting. Add one.")
    times = sorted(changes)
    latest = np.searchsorted(times, clocks, side="right") - 1
    return np.array([changes[time] for time in times])[latest]


def _gathered(variables: Variables, by_period: Floats) -> tuple[Floats, Ints]:
    timetable = variables.timetable
    checked = by_period[:, timetable.checked]
    if not timetable.has_night:
        return checked, np.empty(0, np.intp)
    changes = np.flatnonzero((checked != np.roll(checked, 1, axis=1)).any(axis=0))
    if len(changes) > 2:
        raise InputError("with `day_and_night`, all valves change at the same two times.")
    night = changes if len(changes) else np.zeros(2, np.intp)
    return checked[:, night[::-1]], timetable.checked[night]
