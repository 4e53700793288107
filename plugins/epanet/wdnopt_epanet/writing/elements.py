"""Changing the lines of pipes, valves, pumps and tanks, token by token."""

import math
from collections.abc import Iterator, Mapping
from typing import TypeVar

from wdnopt_core import (
    Action,
    Edits,
    InputError,
    LinkKind,
    Network,
    PipeEdit,
    TankEdit,
    ValveEdit,
)
from wdnopt_epanet.conversions import setting_scale
from wdnopt_epanet.document import Document, Line, number
from wdnopt_epanet.reader import conversions
from wdnopt_epanet.versions import pumps_on_pressure
from wdnopt_epanet.writing.controls import setting_word
from wdnopt_epanet.writing.pumps import edit_curves
from wdnopt_epanet.writing.statuses import set_statuses, status_word

_START, _END, _LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(1, 8)
_VALVE_DIAMETER, _VALVE_SETTING = 3, 5
_MIN_VOLUME, _VOLUME_CURVE = 6, 7
_STATUS_WORDS = ("OPEN", "CLOSED", "CV")
_Edit = TypeVar("_Edit")


def edit_elements(
    document: Document, edits: Edits, network: Network, earlier: Mapping[str, Action]
) -> None:
    """`earlier` are the states that links start in, unless the edits give others."""
    links, scales = network.links, conversions(network)
    words = {name: setting_word(action, scales).title() for name, action in earlier.items()}
    stated = []
    for line, name, pipe in _edited(document, edits.pipes, "PIPES"):
        _edit_pipe(line, links.index(name), pipe, network)
        if pipe.is_open is not None:
            words.pop(name, None)
            if pipe.is_open != links.is_open[links.index(name)]:
                _set_pipe_status(line, pipe.is_open)
                words[name] = status_word(pipe.is_open)
                stated.append(name)
    for line, name, valve in _edited(document, edits.valves, "VALVES"):
        if word := _edit_valve(line, links.index(name), valve, network):
            words[name] = word
            stated += [] if word.isalpha() else [name]
    for line, name, pump in _edited(document, edits.pumps, "PUMPS"):
        edit_curves(document, line, pump, network)
        if pump.is_open is not None or pump.speed is not None:
            own = float(links.setting[links.index(name)]) or 1.0
            speed = (own if pump.speed is None else pump.speed) * (pump.is_open in (None, True))
            words[name] = status_word(speed > 0) if speed in (0, 1) else number(speed)
    for line, name, tank in _edited(document, edits.tanks, "TANKS", "RESERVOIRS"):
        _edit_tank(line, network.nodes.index(name), tank, network)
    # EPANET 2.2 never starts a closed pump by a control on pressure, unless its speed is 0.
    for name in pumps_on_pressure(network, edits.new_controls):
        if words.get(name) == status_word(False):
            words[name] = "0"
    set_statuses(document, words, stated)


def _edited(
    document: Document, edits: Mapping[str, _Edit], *sections: str
) -> Iterator[tuple[Line, str, _Edit]]:
    rows = document.rows(*sections) if edits else ()
    return ((line, row[0], edits[row[0]]) for line, row in rows if row[0] in edits)


def _set(line: Line, position: int, new: float | None, old: float, unit: float) -> None:
    """A number that stays the same keeps its spelling."""
    if new is not None and not math.isclose(new, old, rel_tol=1e-12):
        line.set(position, number(new / unit))


def _edit_pipe(line: Line, link: int, edit: PipeEdit, network: Network) -> None:
    links, units, given = network.links, network.units, len(line.tokens)
    for position, node in ((_START, edit.start), (_END, edit.end)):
        if node is not None:
            line.set(position, node)
    for position, new, old, unit in (
        (_LENGTH, edit.length, links.length[link], units.factor("length")),
        (_DIAMETER, edit.diameter, links.diameter[link], units.factor("diameter")),
        (_ROUGHNESS, edit.roughness, links.roughness[link], network.roughness_factor),
    ):
        if position >= given:  # EPANET 2.3 lets a line stop short, and fills in the rest.
            line.set(position, number(old / unit))
        _set(line, position, new, old, unit)
    if edit.minor_loss is not None:
        if given == _STATUS and (word := line.tokens[-1]).upper().startswith(_STATUS_WORDS):
            line.set(_STATUS, word)
        line.set(_MINOR_LOSS, number(edit.minor_loss))


def _set_pipe_status(line: Line, is_open: bool) -> None:
    tokens = line.tokens
    if len(tokens) == _MINOR_LOSS:
        line.set(_MINOR_LOSS, "0")
    in_place_of_loss = len(tokens) == _STATUS and tokens[-1].upper().startswith(_STATUS_WORDS)
    line.set(_MINOR_LOSS if in_place_of_loss else _STATUS, status_word(is_open))


def _edit_valve(line: Line, link: int, edit: ValveEdit, network: Network) -> str | None:
    """Returns its word in [STATUS], if the edit gives one."""
    links, units = network.links, network.units
    _set(line, _VALVE_DIAMETER, edit.diameter, links.diameter[link], units.factor("diameter"))
    if edit.setting is None:
        return None if edit.is_open is None else status_word(edit.is_open)
    if links.kind[link] == LinkKind.GPV:
        raise InputError(f"valve {links.ids[link]} follows a curve, so it takes no setting.")
    setting = number(setting_scale(links.kind[link], units).to_file(edit.setting))
    line.set(_VALVE_SETTING, setting)
    return setting if edit.is_open in (None, True) else status_word(False)


def _edit_tank(line: Line, node: int, edit: TankEdit, network: Network) -> None:
    tank, unit = next(t for t in network.tanks if t.node == node), network.units.factor("length")
    before = line.tokens
    _set(line, 1, edit.elevation, network.nodes.elevation[node], unit)
    _set(line, 2, edit.initial_level, tank.initial_level, unit)
    _set(line, 3, edit.min_level, tank.min_level, unit)
    _set(line, 4, edit.max_level, tank.max_level, unit)
    _set(line, 5, edit.diameter, math.nan if tank.volume_curve else tank.diameter, unit)
    after = line.tokens
    check_tank(after[0], *map(float, after[2:6]))

    loses_curve = edit.diameter is not None and bool(tank.volume_curve)
    is_resized = loses_curve or (before[3], before[5]) != (after[3], after[5])
    if is_resized and len(after) > _MIN_VOLUME and float(after[_MIN_VOLUME]):
        line.set(_MIN_VOLUME, "0")  # EPANET then works it out.
    if loses_curve and len(after) > _VOLUME_CURVE + 1:
        line.set(_VOLUME_CURVE, "*")
    elif loses_curve:
        line.remove(_VOLUME_CURVE, _VOLUME_CURVE)


def check_tank(name: str, initial: float, least: float, most: float, diameter: float) -> None:
    if not (0 <= least <= initial <= most and diameter > 0):
        raise InputError(
            f"tank {name} needs a diameter above 0, and an initial level between its minimum and "
            "its maximum."
        )
