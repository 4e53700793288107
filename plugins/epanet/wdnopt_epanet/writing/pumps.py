"""Writing a pump's curves and prices. Each curve is new, since pumps may share the old one."""

from itertools import count

from wdnopt_core import InputError, Network, PumpEdit, Units
from wdnopt_epanet.document import Document, Line, number, quoted
from wdnopt_epanet.writing.release import FIRST_PUMP_KEYWORD, drop_pump_keywords

Curve = tuple[tuple[float, float], ...]


def edit_curves(document: Document, line: Line, edit: PumpEdit, network: Network) -> None:
    name = line.tokens[0]
    own = next(pump for pump in network.pumps if network.links.ids[pump.link] == name)
    if edit.head_curve is not None and edit.head_curve != own.head_curve:
        curve = add_head_curve(document, name, edit.head_curve, network.units)
        drop_pump_keywords(line, "HEAD", "POWE")
        if len(line.tokens) > FIRST_PUMP_KEYWORD and not line.tokens[FIRST_PUMP_KEYWORD].isalpha():
            line.remove(FIRST_PUMP_KEYWORD, len(line.tokens) - 1)  # EPANET 1's bare numbers.
        for word in ("HEAD", curve):
            line.set(len(line.tokens), word)
    if edit.efficiency_curve is not None and edit.efficiency_curve != own.efficiency_curve:
        for old, _ in _energy_rows(document, name, "EFFI"):
            old.comment_out()
        add_efficiency(document, name, edit.efficiency_curve, network.units)


def add_head_curve(document: Document, pump: str, curve: Curve, units: Units) -> str:
    if not curve:
        raise InputError(f"the head curve of pump {quoted(pump)} has no points. Give at least one.")
    return _add_curve(document, "head", curve, units.factor("flow"), units.factor("length"))


def add_efficiency(document: Document, pump: str, curve: Curve, units: Units) -> None:
    if curve:
        name = _add_curve(document, "efficiency", curve, units.factor("flow"), 0.01)
        document.append("ENERGY", [["Pump", pump, "Efficiency", name]])


def copy_prices(document: Document, model: str, pump: str) -> None:
    rows = _energy_rows(document, model, "PRIC", "PATT")
    document.append("ENERGY", (["Pump", pump, *row[-2:]] for _, row in rows))


def _energy_rows(document: Document, pump: str, *stems: str) -> list[tuple[Line, list[str]]]:
    return [
        (line, row)
        for line, row in document.rows("ENERGY")
        if row[0].upper().startswith("PUMP") and row[1] == pump
        if row[-2].upper().startswith(stems)
    ]


def _add_curve(document: Document, stem: str, curve: Curve, x_unit: float, y_unit: float) -> str:
    taken = {row[0].lower() for _, row in document.rows("CURVES")}
    name = next(name for n in count(1) if (name := f"{stem}{n}") not in taken)
    document.append("CURVES", ([name, number(x / x_unit), number(y / y_unit)] for x, y in curve))
    return name
