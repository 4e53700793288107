"""A network's text in the dialect that WNTR reads rightly: that of EPANET 2.2, in UTF-8.

WNTR knows neither m³/s nor pressures other than metres and psi, and obeys disabled controls.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from wdnopt_core import Control, LinkKind, Network, NodeKind, Text

_SECTIONS = """TITLE JUNCTIONS RESERVOIRS TANKS PIPES PUMPS VALVES TAGS DEMANDS STATUS PATTERNS
CURVES RULES ENERGY EMITTERS QUALITY SOURCES REACTIONS MIXING TIMES OPTIONS COORDINATES VERTICES
LABELS BACKDROP"""
_BY_STEM = {name[:4]: name for name in _SECTIONS.split()}
_FLOW_UNITS = {
    "L/s": "LPS", "L/min": "LPM", "ML/d": "MLD", "m3/h": "CMH", "m3/d": "CMD", "m3/s": "LPS",
    "cfs": "CFS", "gpm": "GPM", "mgd": "MGD", "imgd": "IMGD", "afd": "AFD",
}  # fmt: skip
_PRESSURE_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)
_MOST_WORDS = 40
"""EPANET passes over the rest of a line, and WNTR would not."""

Words = list[str]


class Dialect:
    def __init__(self, network: Network) -> None:
        self._network, units = network, network.units
        self._flow_unit = units.factor("flow", "L/s" if units.flow == "m3/s" else None)
        self._pressure_unit = units.factor("pressure", "m" if units.metric else "psi")
        self._flow_scale = units.factor("flow") / self._flow_unit
        self._pressure_scale = units.factor("pressure") / self._pressure_unit

        self._sections = _split(Text.decode(network.source.data).content)
        self._keep_enabled_rules()
        self._flat_tanks_as_reservoirs()
        self._fix_options()
        self._rescale_flows()
        self._rescale_settings()
        for words in self._sections["PUMPS"]:
            if len(words) == 4:  # EPANET 1 gave a pump's power as a bare number.
                words.insert(3, "POWER")

    def text(self, controls: Iterable[Control], *, rules: bool = True) -> str:
        """With these simple controls in place of the file's."""
        lines = ["[CONTROLS]", *map(self._control, controls)]
        for name, rows in self._sections.items():
            if rules or name != "RULES":
                lines.append(f"[{name}]")
                lines += map(" ".join, rows)
        return "\n".join([*lines, "[END]\n"])

    def _keep_enabled_rules(self) -> None:
        rules: list[list[Words]] = []
        for words in self._sections["RULES"]:
            if words[0].upper() == "RULE" or not rules:
                rules.append([])
            rules[-1].append(words)
        enabled = (rule for rule in rules if rule[-1][0].upper() != "DISABLED")
        self._sections["RULES"] = [words for rule in enabled for words in rule]

    def _flat_tanks_as_reservoirs(self) -> None:
        """EPANET takes a tank of diameter 0 for one."""
        nodes, length = self._network.nodes, self._network.units.factor("length")
        for words in list(self._sections["TANKS"]):
            node = nodes.index(words[0]) if words[0] in nodes else None
            if node is not None and len(words) > 3 and nodes.kind[node] == NodeKind.RESERVOIR:
                self._sections["TANKS"].remove(words)
                head = f"{nodes.elevation[node] / length:.12g}"
                self._sections["RESERVOIRS"].append([words[0], head])

    def _fix_options(self) -> None:
        kept = [["UNITS", _FLOW_UNITS[self._network.units.flow]]]
        for words in self._sections["OPTIONS"]:
            key = words[0].upper()
            names_a_unit = key.startswith("UNIT") or (key.startswith("PRES") and len(words) == 2)
            if key.startswith(("MINI", "REQU")):
                _rescale(words, -1, self._pressure_scale)
            elif key.startswith("FLOWCHANGE"):
                _rescale(words, -1, self._flow_scale)
            if len(words) > 1 and not (names_a_unit or key.startswith(("BACK", "HYDR", "MAP"))):
                kept.append(words)
        self._sections["OPTIONS"] = kept

    def _rescale_flows(self) -> None:
        sections = self._sections
        for name, column in (("JUNCTIONS", 2), ("DEMANDS", 1), ("EMITTERS", 1)):
            for words in sections[name]:
                _rescale(words, column, self._flow_scale)
        volume_curves = {words[7] for words in sections["TANKS"] if len(words) > 7}
        for words in sections["CURVES"]:
            if words[0] not in volume_curves:
                _rescale(words, 1, self._flow_scale)

    def _rescale_settings(self) -> None:
        for name, column in (("VALVES", 5), ("STATUS", 1)):
            for words in self._sections[name]:
                _rescale(words, column, self._setting_scale(words[0]))
        for words in self._sections["RULES"]:
            # A clause ends with an attribute, a relation and a value.
            attribute = words[-3].upper() if len(words) >= 5 else ""
            if attribute in ("FLOW", "DEMAND"):
                _rescale(words, -1, self._flow_scale)
            elif attribute == "PRESSURE":
                _rescale(words, -1, self._pressure_scale)
            elif attribute == "SETTING":
                _rescale(words, -1, self._setting_scale(words[2]))

    def _setting_scale(self, link: str) -> float:
        return self._for_setting(link, self._pressure_scale, self._flow_scale)

    def _for_setting(self, link: str, of_pressure: float, of_flow: float) -> float:
        links = self._network.links
        kind = links.kind[links.index(link)] if link in links else None
        return of_pressure if kind in _PRESSURE_VALVES else of_flow if kind == LinkKind.FCV else 1

    def _control(self, control: Control) -> str:
        action = "OPEN" if control.is_open else "CLOSED"
        if control.is_open and control.setting is not None:
            links = self._network.links
            is_pump = links.kind[links.index(control.link)] == LinkKind.PUMP
            unit = self._for_setting(control.link, self._pressure_unit, self._flow_unit)
            action = (
                action if is_pump and control.setting == 1 else f"{control.setting / unit:.12g}"
            )
        return f"LINK {control.link} {action} {self._condition(control)}"

    def _condition(self, control: Control) -> str:
        if control.node is None:
            minutes, seconds = divmod(round(control.threshold), 60)
            clock = "TIME" if control.when == "time" else "CLOCKTIME"
            return f"AT {clock} {minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
        nodes = self._network.nodes
        on_junction = nodes.kind[nodes.index(control.node)] == NodeKind.JUNCTION
        unit = self._pressure_unit if on_junction else self._network.units.factor("length")
        return f"IF NODE {control.node} {control.when.upper()} {control.threshold / unit:.12g}"


def _split(text: str) -> dict[str, list[Words]]:
    """The lines of each section that WNTR knows. A demand keeps its comment, which names it."""
    sections: dict[str, list[Words]] = defaultdict(list)
    name = None
    for line in text.replace("\x00", " ").replace("\x1a", " ").replace("\r", "\n").split("\n"):
        data, _, comment = line.partition(";")
        if not (words := data.replace('"', " ").split()[:_MOST_WORDS]):
            continue
        if words[0].upper().startswith("[END"):
            break
        if words[0].startswith("["):
            name = _BY_STEM.get(words[0][1:5].upper())
        elif name is not None:
            sections[name].append(
                [*words, f";{comment}"] if name == "DEMANDS" and comment else words
            )
    return sections


def _rescale(words: Words, column: int, scale: float) -> None:
    """Where the line has a number in that column."""
    if scale != 1:
        with suppress(IndexError, ValueError):
            words[column] = f"{float(words[column]) * scale:.12g}"
