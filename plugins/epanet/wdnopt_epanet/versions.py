"""Where EPANET 2.2, which most users run, reads a file differently from 2.3."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from wdnopt_core import Control, LinkKind, Network, listing
from wdnopt_epanet.document import Document, Line, Section

_LEAST_TOKENS = {"JUNCTIONS": 2, "PIPES": 6, "VALVES": 6}
_SAME = 1e-4


def version_differences(network: Network, document: Document) -> tuple[str, ...]:
    """`document` is the user's own text."""
    found = list(_pressures(network)) if network.units.pressure not in ("bar", "ft") else []
    found += _pumps(network, document)
    if obeyed := [line for line, row in _disabled_controls(document) if _is_obeyed(row, network)]:
        found.append(
            f"EPANET 2.2 does not know DISABLED, and obeys the control on {_lines(obeyed)}."
        )
    if unknown := list(_unknown_to_2_2(network, document)):
        found.append(f"EPANET 2.2 cannot open this file, as it has {listing(unknown)}.")
    return tuple(found)


def _pressures(network: Network) -> Iterator[str]:
    """2.2 has psi alone for US flow units, and metres or kPa for metric ones."""
    units, gravity = network.units, network.units.specific_gravity
    usual = "m" if units.metric else "psi"
    old = "kPa" if units.metric and units.pressure == "kPa" else usual
    # Its metre is one of water, where that of 2.3 is one of the fluid.
    old_factor = units.factor("pressure", old) / (gravity if old == "m" else 1)
    if old == "m" and not math.isclose(gravity, 1, rel_tol=_SAME):
        yield (
            f"EPANET 2.2 multiplies pressures in metres by the specific gravity, {gravity:g}, and "
            "2.3 does not."
        )
    if network.nodes.emitter.any() and not math.isclose(
        old_factor, units.factor("pressure", usual), rel_tol=_SAME
    ):
        cause = "with the specific gravity" if old == usual else f"for pressures in {old}"
        yield (
            f"EPANET 2.2 reads the emitter coefficients {cause}, and 2.3 for pressures in {usual} "
            "alone, so the two lose different amounts of water."
        )
    if old != units.pressure and (given := list(_given_pressures(network))):
        yield f"EPANET 2.2 reads {listing(given)} in {old}, and 2.3 in {units.pressure}."


def _given_pressures(network: Network) -> Iterator[str]:
    nodes, links = network.nodes, network.links
    holds_pressure = np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV))
    if (holds_pressure & (~np.isnan(links.setting) | network.operated)).any():
        yield "the settings of pressure valves"
    if any(c.node and nodes.is_junction[nodes.index(c.node)] for c in network.controls):
        yield "the pressures in controls"
    if any(premise.variable == "pressure" for rule in network.rules for premise in rule.premises):
        yield "the pressures in rules"
    if network.pressure_driven:
        yield "the limits of pressure-driven demand"


def _pumps(network: Network, document: Document) -> Iterator[str]:
    rows = document.rows("PUMPS")
    if bare := [row[0] for _, row in rows if len(row) > 3 and not row[3][0].isalpha()]:
        yield (
            f"EPANET 2.3 cannot run this file, as bare numbers give the power or curve of pump "
            f"{listing(bare)}. This study reads them as 2.2 does."
        )
    closed = {row[0] for _, row in document.rows("STATUS") if row[-1].upper().startswith("CLOS")}
    if stuck := sorted(pumps_on_pressure(network) & closed):
        yield (
            f"EPANET 2.2 does not start pump {listing(stuck)} by its control on pressure, as it is "
            "Closed in [STATUS]. Write 0 there in place of Closed."
        )
    powered = [network.links.ids[pump.link] for pump in network.pumps if pump.power]
    if network.units.metric and (powered := [name for name in powered if name not in bare]):
        yield (
            f"EPANET 2.3 gives pump {listing(powered)} 1.341 times its stated power. EPANET 2.2 "
            "and this study do not."
        )


def pumps_on_pressure(network: Network, more: Iterable[Control] = ()) -> set[str]:
    """Those that a control starts at their full speed, by a junction's pressure."""
    nodes, pumps = network.nodes, {network.links.ids[pump.link] for pump in network.pumps}
    return {
        each.link
        for each in (*network.controls, *more)
        if each.link in pumps and each.is_open and each.setting in (None, 1)
        if each.node and nodes.is_junction[nodes.index(each.node)]
    }


def _disabled_controls(document: Document) -> list[tuple[Line, list[str]]]:
    rows = document.rows("CONTROLS")
    return [(line, row) for line, row in rows if row[-1].upper().startswith("DISABLED")]


def _is_obeyed(control: list[str], network: Network) -> bool:
    """By 2.2 alone: 2.3 also obeys a disabled control on a junction's pressure."""
    if control[4].upper().startswith(("TIME", "CLOCKTIME")):
        return len(control) > 7
    return not network.nodes.is_junction[network.nodes.index(control[5])]


def _unknown_to_2_2(network: Network, document: Document) -> Iterator[str]:
    if any(section.name == "LEAKAGE" for section in document.sections):
        yield "a [LEAKAGE] section"
    if any(row[0].upper().startswith("BACK") and row[2:] for _, row in document.rows("OPTIONS")):
        yield "the option BACKFLOW ALLOWED"
    if network.units.flow == "m3/s":
        yield "flows in CMS"
    if network.units.pressure in ("bar", "ft"):
        yield f"pressures in {network.units.pressure}"
    if (network.links.kind == LinkKind.PCV).any():
        yield "a PCV valve"
    disabled = [line for line, row in _disabled_controls(document) if len(row) == 7]
    disabled += [line for line, row in document.rows("RULES") if row[0].upper() == "DISABLED"]
    if disabled:
        yield f"DISABLED on {_lines(disabled)}"
    short = [
        section.lines[position]
        for name, least in _LEAST_TOKENS.items()
        for section in document.sections
        if section.name == name
        for position in _short_lines(section.text, least)
    ]
    if short:
        yield f"too few values on {_lines(short)}"


# The designs of one network differ in a section or two, so the others are looked at once.
@lru_cache(maxsize=8)
def _short_lines(text: str, least: int) -> list[int]:
    """The positions in a section of the lines with some values, but fewer than `least`."""
    lines = enumerate(Section("", text).lines)
    return [position for position, line in lines if position and 0 < len(line.tokens) < least]


def _lines(lines: list[Line]) -> str:
    return f"line {listing([str(line.number) for line in lines])}"
