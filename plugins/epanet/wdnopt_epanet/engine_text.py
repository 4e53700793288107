"""The user's file as the engine is given it: cleaned of what EPANET 2.3 trips over."""

from dataclasses import dataclass
from functools import lru_cache

from wdnopt_core import InputError, Source
from wdnopt_epanet.document import FREE_TEXT, MOST_TOKENS, Document, Section, quoted, split

# EPANET copies a faulty token into 256 bytes unchecked, and splits lines at 1,024.
_MOST_TOKEN_BYTES = 200
_MOST_LINE_BYTES = 1000
_MOST_LONG_LINES = 3
# EPANET reads past the end of a line that has a blank within quotes, so it is given none.
_HIDE_BLANKS, _SHOW_BLANKS = str.maketrans(" \t", "\x01\x02"), str.maketrans("\x01\x02", " \t")
_NAMES_A_FILE = ("HYDR", "MAP")


@dataclass(frozen=True)
class EngineText:
    data: bytes
    encoding: str
    title: str
    notes: tuple[str, ...]
    fixed_levels: dict[str, float]
    """The level of each tank of diameter 0."""

    def decode(self, text: bytes) -> str:
        return text.decode(self.encoding, "surrogateescape").translate(_SHOW_BLANKS)


def engine_text(source: Source, *, numbered: bool = False) -> EngineText:
    """If `numbered`, each line ends in a comment with its number, which EPANET's errors echo."""
    document = Document(source.data)
    names = {section.name for section in document.sections}
    if not names & {"JUNCTIONS", "RESERVOIRS", "TANKS"}:
        raise InputError(
            "this is not an EPANET input file: it has no [JUNCTIONS]. From EPANET, use "
            "File > Export > Network.",
            file=source.name,
        )
    notes = _modernise_pumps(document)
    modernise_multiplier(document)
    if not any(row[0].upper().startswith("UNIT") for _, row in document.rows("OPTIONS")):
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
    parts, long_lines = [], []
    for section in document.sections:
        if section.name in FREE_TEXT:
            continue
        try:
            first = section.first_number if numbered else None
            data, cut_short = _cleaned(section.name, section.text, encoding, first)
        except _LineError as error:
            message, position = error.args
            line = section.lines[position].number
            raise InputError(message, file=source.name, line=line) from None
        parts.append(data)
        long_lines += [(section, position) for position in cut_short]
    notes += _long_line_notes(long_lines)
    title = next((line.text.replace("\x00", "").strip() for line, _ in document.rows("TITLE")), "")
    title = title.encode("utf-8", "replace").decode()
    return EngineText(b"".join([*parts, b"[END]\n"]), encoding, title, tuple(notes), fixed_levels)


class _LineError(Exception):
    """Its arguments are a message, and the line's position in its section."""


# The designs of one network differ in a section or two, so the others are cleaned once.
@lru_cache(maxsize=40)
def _cleaned(name: str, text: str, encoding: str, first: int | None) -> tuple[bytes, list[int]]:
    """A section for the engine, and the positions of the lines that it reads only in part."""
    rows, cut_short = [], []
    for position, line in enumerate(Section(name, text).lines):
        words = split(line.text)
        if not words or (name == "OPTIONS" and words[0].upper().startswith(_NAMES_A_FILE)):
            continue
        if '"' in line.text:
            if name in ("PATTERNS", "CURVES") and " " in words[0]:
                message = "EPANET takes no space in the id of a pattern or a curve. Rename it."
                raise _LineError(message, position)
            words = [quoted(word.translate(_HIDE_BLANKS)) for word in words]
        row = " ".join(words[:MOST_TOKENS]).encode(encoding, "surrogateescape")
        if len(row) > _MOST_TOKEN_BYTES and (
            len(row) > _MOST_LINE_BYTES or max(map(len, row.split())) > _MOST_TOKEN_BYTES
        ):
            message = "this line, or a word on it, is too long for EPANET. Split or shorten it."
            raise _LineError(message, position)
        if len(words) > MOST_TOKENS:
            cut_short.append(position)
        rows.append(row + (b" \n" if first is None else b" ;%d\n" % (first + position)))
    return b"".join(rows), cut_short


def _long_line_notes(long_lines: list[tuple[Section, int]]) -> list[str]:
    notes = []
    for section, position in long_lines[:_MOST_LONG_LINES]:
        line = section.lines[position]
        name, *rest = split(line.text)
        what = f"{MOST_TOKENS} of the {len(rest) + 1} words"
        if section.name == "PATTERNS":
            what = f"{MOST_TOKENS - 1} of the {len(rest)} factors of pattern {name}"
        notes.append(
            f"EPANET reads only {what} on line {line.number}, and so does this study. "
            "Split the line to use them all."
        )
    if (more := len(long_lines) - _MOST_LONG_LINES) > 0:
        notes.append(f"The same holds for {more:,} more of the file's lines.")
    return notes


def _fixed_levels(document: Document) -> dict[str, float]:
    return {
        row[0]: float(row[2])
        for _, row in document.rows("TANKS", "RESERVOIRS")
        if len(row) > 5 and all(map(_is_number, row[1:6])) and float(row[5]) == 0
    }


def _modernise_pumps(document: Document) -> list[str]:
    """EPANET 1 gave a pump's power or curve as bare numbers, which 2.3 no longer reads."""
    notes = []
    for line, (name, *rest) in document.rows("PUMPS"):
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


def modernise_multiplier(document: Document) -> None:
    """EPANET 2.2 takes `MULTIPLY` in [DEMANDS] as the demand multiplier, and 2.3 does not."""
    if not any(s.name == "DEMANDS" and "MULT" in s.original.upper() for s in document.sections):
        return
    if any(row[0].upper().startswith("MULT") for _, row in document.rows("JUNCTIONS")):
        return
    last = None
    for line, row in document.rows("DEMANDS", "OPTIONS"):
        key = [word.upper()[:4] for word in row[:-1]]
        if key in (["MULT"], ["DEMA", "MULT"]):
            line.comment_out()
            last = row[-1]
    document.append("OPTIONS", [["Demand", "Multiplier", last]] if last else [])


def _is_number(token: str) -> bool:
    try:
        float(token)
    except ValueError:
        return False
    return True
