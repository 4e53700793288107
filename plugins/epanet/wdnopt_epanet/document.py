"""An .inp file as lines and tokens, to be changed in place. It knows nothing of hydraulics."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from wdnopt_core import Text

MOST_TOKENS = 40
"""EPANET passes over the rest of a line."""
FREE_TEXT = frozenset({"", "TITLE", "LABELS", "BACKDROP", "REPORT", "END"})
"""The sections that have no effect on the hydraulics."""

_LINE = re.compile(r"([^\r\n]*)(\r*\n|\r|\Z)")
_ENDING = re.compile(r"\r*\n|\r")
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t\x00\x1a\xa0\ufeff]+)')
_HEADING = re.compile(r"\[([^\] \t\r\n;\x00]*)")
_BLANKS = " \t\x00\x1a\xa0\ufeff"
_NODES = frozenset({"JUNCTIONS", "RESERVOIRS", "TANKS"})
_LINKS = frozenset({"PIPES", "PUMPS", "VALVES"})
_IN_ANY_ORDER = frozenset({"PATTERNS", "CURVES", "TIMES", "OPTIONS"})


def split(text: str) -> list[str]:
    """A line's words: up to the comment, and without quotes."""
    data = text.partition(";")[0].replace("\t", " ")
    if data.isprintable() and '"' not in data:
        return data.split()
    return [quoted or bare for quoted, bare in _TOKEN.findall(text.partition(";")[0])]


@dataclass(eq=False)
class Line:
    text: str
    ending: str
    number: int = 0
    """In the user's file; 0 for a line that was added."""

    def _spans(self) -> list[re.Match[str]]:
        return list(_TOKEN.finditer(self.text.partition(";")[0]))

    @property
    def tokens(self) -> list[str]:
        """The words that EPANET reads."""
        return split(self.text)[:MOST_TOKENS]

    def set(self, position: int, token: str) -> None:
        """Replace a token, keeping the columns after it in line; or add the next one."""
        spans = self._spans()
        if position == len(spans):
            end = spans[-1].end()
            gap = "\t" if "\t" in self.text[:end] else "  "
            self.text = self.text[:end] + gap + quoted(token) + self.text[end:]
            return
        start, end = spans[position].span()
        rest = self.text[end:].lstrip(" ")
        padding = len(self.text) - end - len(rest)
        token = quoted(token)
        if padding > 1 or (padding and rest.startswith("\t")):
            token, end = (token + " ").ljust(end + padding - start), end + padding
        self.text = self.text[:start] + token + self.text[end:]

    def remove(self, first: int, last: int) -> None:
        """Take out the tokens from `first` to `last`, both included. `first` is at least 1."""
        spans = self._spans()
        self.text = self.text[: spans[first - 1].end()] + self.text[spans[last].end() :]

    def comment_out(self) -> None:
        self.text = ";" + self.text

    def pad_comment(self) -> None:
        """EPANET reads on into the comment after a quoted blank, so let it find only blanks."""
        overrun = sum(
            len(token.encode("utf-8", "replace")) for token in self.tokens if " " in token
        )
        data, _, comment = self.text.partition(";")
        if overrun and not comment.startswith(" " * overrun):
            self.text = f"{data.removesuffix(' ')} ;{' ' * overrun}{comment}"


@dataclass(eq=False)
class Section:
    """It is split into lines only if somebody asks for them."""

    name: str
    """In capitals, without brackets; "" for what precedes the first heading."""
    original: str
    first_number: int = 0

    @cached_property
    def lines(self) -> list[Line]:
        """The heading first."""
        found = enumerate(_LINE.findall(self.original), self.first_number)
        return [Line(text, ending, number) for number, (text, ending) in found if text or ending]

    @property
    def text(self) -> str:
        if "lines" not in vars(self):
            return self.original
        return "".join([line.text + line.ending for line in self.lines])


class Document:
    def __init__(self, data: bytes) -> None:
        self.text = Text.decode(data)
        self.sections = list(_sections(self.text.content))
        ending = _ENDING.search(self.text.content)
        self._ending = ending.group() if ending else "\n"

    def rows(self, *names: str) -> list[tuple[Line, list[str]]]:
        """The lines that hold data, with their tokens, in every section of these names."""
        sections = (section for section in self.sections if section.name in names)
        return [(line, row) for s in sections for line in s.lines[1:] if (row := line.tokens)]

    def append(self, name: str, rows: Iterable[Iterable[str]]) -> None:
        """Add lines of tokens at the end of a section, which is made if need be."""
        lines = [Line(" " + "\t".join(map(quoted, row)), self._ending) for row in rows]
        if not lines:
            return
        own = self._section_for(name).lines
        end = next(i for i in range(len(own), 0, -1) if own[i - 1].text.strip(_BLANKS))
        own[end - 1].ending = own[end - 1].ending or self._ending
        own[end:end] = lines

    def _section_for(self, name: str) -> Section:
        """EPANET must meet a node before its links, and both before whatever else names them."""
        names = [section.name for section in self.sections]
        end = len(names) - (names[-1] == "END")

        def after(kinds: frozenset[str]) -> int:
            return max((i + 1 for i, each in enumerate(names) if each in kinds), default=1)

        if name in _NODES:
            first, last = 0, min((i for i, each in enumerate(names) if each in _LINKS), default=end)
        elif name in _LINKS:
            first, last = after(_NODES), after(_NODES | _LINKS)
        else:
            first, last = 0 if name in _IN_ANY_ORDER else after(_NODES | _LINKS), end
        for section in reversed(self.sections[first:last]):
            if section.name == name:
                return section
        for line in self.sections[last - 1].lines[-1:]:
            line.ending = line.ending or self._ending
        self.sections.insert(last, Section(name, f"[{name}]{self._ending * 2}"))
        return self.sections[last]

    def encode(self) -> bytes:
        for section in self.sections:
            if section.name not in FREE_TEXT and '"' in section.text:
                for line in section.lines:
                    line.pad_comment()
        return self.text.encode("".join(section.text for section in self.sections))


def _sections(content: str) -> Iterator[Section]:
    name, start, number = "", 0, 1
    is_plain = content.count("\r") == content.count("\r\n")
    for heading in _HEADING.finditer(content):
        begin = heading.start()
        while begin and content[begin - 1] in _BLANKS:
            begin -= 1
        if begin and content[begin - 1] not in "\r\n":
            continue
        text = content[start:begin]
        yield Section(name, text, number)
        number += text.count("\n") if is_plain else len(_ENDING.findall(text))
        name, start = heading[1].upper(), begin
        if name == "END":
            break
    yield Section(name, content[start:], number)


def quoted(token: str) -> str:
    return f'"{token}"' if " " in token or not token else token


def number(value: float) -> str:
    """To 12 digits, but without the noise that a change of unit leaves on a round number."""
    short = float(f"{value:.7g}")
    return f"{short if math.isclose(short, value, rel_tol=2e-11) else value:.12g}"


def as_written(value: float) -> float:
    """What EPANET reads back from `number`."""
    return float(number(value))
