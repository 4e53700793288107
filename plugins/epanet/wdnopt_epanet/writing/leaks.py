"""Writing emitters, and taking their flow out of the demands."""

import math
from collections.abc import Mapping
from itertools import count

from wdnopt_core import Edits, Network
from wdnopt_epanet.document import Document, number
from wdnopt_epanet.writing.tariff import add_pattern

_BASE_DEMAND = {"JUNCTIONS": 2, "DEMANDS": 1}
"""Where it stands in a line. Its pattern comes next."""
_MOST_FACTORS = 10_000


def set_emitters(document: Document, edits: Edits, network: Network) -> None:
    units, exponent = network.units, edits.emitter_exponent or network.emitter_exponent
    if edits.emitter_exponent is not None:
        for line, row in document.rows("OPTIONS"):
            if [word[:4].upper() for word in row[:2]] == ["EMIT", "EXPO"]:
                line.comment_out()
        document.append("OPTIONS", [["Emitter", "Exponent", number(exponent)]])
    for line, row in document.rows("EMITTERS") if edits.emitters else ():
        if row[0] in edits.emitters:
            line.comment_out()
    # Emitters are in metres or psi whatever the file's unit of pressure.
    pressure = units.factor("pressure", "m" if units.metric else "psi")
    unit = units.factor("flow") / pressure**exponent
    document.append("EMITTERS", ([name, number(c / unit)] for name, c in edits.emitters.items()))


def share_demands(document: Document, shares: Mapping[int, float], network: Network) -> None:
    """Each demand moves to a copy of its pattern, since a pump or a reservoir may use that too."""
    if not shares:
        return
    patterns = dict(zip(network.pattern_ids, network.patterns, strict=True))
    default = next(
        (row[1] for _, row in document.rows("OPTIONS")[::-1] if row[0].upper().startswith("PATT")),
        "1",
    )
    taken = {name.upper() for name in patterns}
    names = (name for n in count(1) if (name := f"use{n}").upper() not in taken)
    copies: dict[str, str] = {}
    for section, base in _BASE_DEMAND.items():
        for line, row in document.rows(section):
            if len(row) > base and row[0] in network.nodes and float(row[base]) > 0:
                own = row[base + 1] if len(row) > base + 1 else default
                if own not in copies:
                    copies[own] = next(names)
                line.set(base + 1, copies[own])
    for own, name in copies.items():
        factors = patterns.get(own, [1.0])
        length = min(math.lcm(len(factors), len(shares)), max(_MOST_FACTORS, len(shares)))
        shared = (factors[i % len(factors)] * shares[i % len(shares)] for i in range(length))
        add_pattern(document, name, [f"{factor:.8g}" for factor in shared])
