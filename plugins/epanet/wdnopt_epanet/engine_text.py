"""The user's file as the engine is given it: cleaned of what EPANET 2.3 trips over."""

from dataclasses import dataclass

from wdnopt_core import InputError, Source
from wdnopt_epanet.document import Document, Line, quoted

# EPANET copies a faulty token into 256 bytes unchecked, and splits lines at 1,024.
_MOST_TOKEN_BYTES = 200
_MOST_LINE_BYTES = 1000
_NOT_HYDRAULIC = {"", "TITLE", "LABELS", "BACKDROP", "REPORT", "END"}
# EPANET reads past the end of a line that has a blank within quotes, so it is given none.
_HIDE_BLANKS, _SHOW_BLANKS = str.maketrans(" \t", "\x01\x02"), str.maketrans("\x01\x02", " \t")
_NAMES_A_FILE = ("HYDR", "MAP")


@dataclass(frozen=True)
class EngineText:
    data: bytes
    """Each line ends in a comment with its number in the user's file, which errors echo."""
    encoding: str
    title: str
    notes: tuple[str, ...]
    fixed_levels: dict[str, float]
    """The level of each tank of diameter 0."""

    def decode(self, text: bytes) -> str:
        return text.decode(self.encoding, "surrogateescape").translate(_SHOW_BLANKS)


def engine_text(source: Source) -> EngineText:
    document = Document(source.data)
    names = {section.name for section in document.sections}
    if not names & {"JUNCTIONS", "RESERVOIRS", "TANKS"}:
        raise InputError(
            "this is not an EPANET input file: it has no [JUNCTIONS]. From EPANET, use "
            "File > Export > Network.",
            file=source.name,
        )
    notes = _modernise_pumps(document)
    if not any(line.tokens[0].upper().startswith("UNIT") for line in document.lines("OPTIONS")):
        notes.append(
            "The file has no UNITS line, so it is read as EPANET reads it: in GPM and feet."
        )

    fixed_levels = _fixed_levels(document)
    notes += [
        f"Tank {name} has a diameter of 0, so EPANET holds its level fixed, as in a reservoir."
        for name in fixed_levels
    ]

    # The file's own code page keeps ids within EPANET's 31 bytes.
    encoding = "utf-8" if document.text.encoding.startswith("utf") else document.text.encoding
    lines = []
    for section in document.sections:
        for line in section.lines if section.name not in _NOT_HYDRAULIC else ():
            tokens = line.tokens
            if tokens and not (
                section.name == "OPTIONS" and tokens[0].upper().startswith(_NAMES_A_FILE)
            ):
                lines.append(_encoded(tokens, line, encoding, source))
    title = next((line.text.replace("\x00", "").strip() for line in document.lines("TITLE")), "")
    title = title.encode("utf-8", "replace").decode()
    return EngineText(b"\n".join([*lines, b"[END]\n"]), encoding, title, tuple(notes), fixed_levels)


def _encoded(tokens: list[str], line: Line, encoding: str, source: Source) -> bytes:
    words = [
        quoted(token.translate(_HIDE_BLANKS)).encode(encoding, "surrogateescape")
        for token in tokens
    ]
    text = b" ".join(words)
    if len(text) > _MOST_TOKEN_BYTES and (
        len(text) > _MOST_LINE_BYTES or max(map(len, words)) > _MOST_TOKEN_BYTES
    ):
        message = "this line, or a word on it, is too long for EPANET. Split or shorten it."
        raise InputError(message, file=source.name, line=line.number)
    return text + b" ;%d" % line.number


def _fixed_levels(document: Document) -> dict[str, float]:
    rows = (line.tokens for name in ("TANKS", "RESERVOIRS") for line in document.lines(name))
    return {
        row[0]: float(row[2])
        for row in rows
        if len(row) > 5 and all(map(_is_number, row[1:6])) and float(row[5]) == 0
    }


def _modernise_pumps(document: Document) -> list[str]:
    """EPANET 1 gave a pump's power or curve as bare numbers, which 2.3 no longer reads."""
    notes = []
    for line in list(document.lines("PUMPS")):
        name, *rest = line.tokens
        values = rest[2:]
        if not values or not all(map(_is_number, values)) or len(values) in (3, 4):
            continue
        line.remove(3, len(rest))
        if len(values) == 1:
            keyword, value = "POWER", values[0]
        else:
            keyword, value = "HEAD", f"pump-line-{line.number}"
            heads_and_flows = values if len(values) == 2 else [values[0], "0", *values[1:5]]
            points = zip(heads_and_flows[1::2], heads_and_flows[::2], strict=True)
            document.append("CURVES", ([value, flow, head] for flow, head in points))
        line.set(3, keyword)
        line.set(4, value)
        what = "power" if keyword == "POWER" else "curve"
        notes.append(
            f"Pump {name} gives its {what} as bare numbers, read here as EPANET 2.2 reads them."
        )
    return notes


def _is_number(token: str) -> bool:
    try:
        float(token)
    except ValueError:
        return False
    return True
