"""The last pass over an export, so that EPANET 2.2, 2.3 and WNTR read our edits alike."""

from wdnopt_core import LinkKind, Network, Source
from wdnopt_epanet.document import Document, Line, number
from wdnopt_epanet.reader import read
from wdnopt_epanet.writing.times import set_time

_PRESSURE_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)
_WNTR_RULE_STEP = 360
"""Its default, whatever the hydraulic step. That of EPANET is a tenth of that step."""
_LEAST_DEFAULT_STEP = 10
"""Under a shorter hydraulic step, EPANET's default steps for rules and quality are 0."""


def portable(source: Source, data: bytes) -> bytes:
    """`data` is the source with some edits."""
    given, document = read(source), Document(data)
    # Nothing below depends on the pipes, and a front has hundreds of designs to export.
    is_alike = _beside_pipes(document) == _beside_pipes(Document(source.data))
    network = given if is_alike else read(Source(source.name, data))
    _state_steps(document, network, has_new_rules=network.rules != given.rules)
    usual = "m" if network.units.metric else "psi"
    adds_a_difference = network.version_differences and not given.version_differences
    if adds_a_difference and network.units.pressure != usual:
        _change_pressure_unit(document, network, usual)
    return document.encode()


def _beside_pipes(document: Document) -> list[str]:
    return [section.text for section in document.sections if section.name != "PIPES"]


def _state_steps(document: Document, network: Network, *, has_new_rules: bool) -> None:
    stated = {row[0].upper()[:4] for _, row in document.rows("TIMES")}
    is_misread = bool(network.rules) and network.times.rule_step != _WNTR_RULE_STEP
    if (has_new_rules or is_misread) and "RULE" not in stated:
        set_time(document, ["Rule", "Timestep"], network.times.rule_step)
    if network.times.hydraulic_step < _LEAST_DEFAULT_STEP and "QUAL" not in stated:
        set_time(document, ["Quality", "Timestep"], 1)


def _change_pressure_unit(document: Document, network: Network, unit: str) -> None:
    """To the usual one of its flow unit, which is the only one that the two releases share."""
    factor = network.units.factor("pressure") / network.units.factor("pressure", unit)
    for line, position in _pressures(document, network):
        word = line.tokens[position]
        if not word[0].isalpha():
            line.set(position, number(float(word) * factor))
    for line, row in document.rows("OPTIONS"):
        if row[0].upper().startswith("PRES") and len(row) == 2:
            line.comment_out()
    document.append("OPTIONS", [["Pressure", "METERS" if unit == "m" else "PSI"]])


def _pressures(document: Document, network: Network) -> list[tuple[Line, int]]:
    """Each place that may hold a pressure. Some hold OPEN or CLOSED instead."""
    nodes, links = network.nodes, network.links
    valves = {
        name for name, kind in zip(links.ids, links.kind, strict=True) if kind in _PRESSURE_VALVES
    }
    places = [(line, 5) for line, row in document.rows("VALVES") if row[0] in valves]
    places += [
        (line, 1) for line, row in document.rows("STATUS") if row[0] in valves and not row[2:]
    ]
    for line, row in document.rows("CONTROLS"):
        if row[1] in valves:
            places.append((line, 2))
        if row[3].upper() == "IF" and nodes.is_junction[nodes.index(row[5])]:
            places.append((line, 7))
    for line, row in document.rows("RULES"):
        variable = row[3].upper() if len(row) > 5 else ""
        if variable == "PRESSURE" or (variable == "SETTING" and row[2] in valves):
            places.append((line, 5))
    options = document.rows("OPTIONS")
    return places + [(line, 2) for line, row in options if row[0].upper()[:4] in ("MINI", "REQU")]
