"""An .inp file as lines and tokens, to be changed in place. It knows nothing of hydraulics."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from wdnopt_core import Text

_LINE = re.compile(r"([^\r\n]*)(\r*\n|\r|\Z)")
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t\x00\x1a\xa0\ufeff]+)')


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
        """As EPANET splits the line: up to the comment, and without quotes."""
        return [quoted or bare for quoted, bare in _TOKEN.findall(self.text.partition(";")[0])]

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


@dataclass(eq=False)
class Section:
    name: str
    """In capitals, without brackets; "" for what precedes the first heading."""
    lines: list[Line] = field(default_factory=list)
    """The heading first."""


class Document:
    def __init__(self, data: bytes) -> None:
        self.text = Text.decode(data)
        self.sections = [Section("")]
        for number, (text, ending) in enumerate(_LINE.findall(self.text.content), 1):
            line = Line(text, ending, number)
            if "[" in text and self.sections[-1].name != "END":
                first = next(iter(line.tokens), "")
                if first.startswith("["):
                    self.sections.append(Section(first[1:].partition("]")[0].upper()))
            if text or ending:
                self.sections[-1].lines.append(line)
        self._ending = next((line.ending for s in self.sections for line in s.lines), "") or "\n"

    def lines(self, name: str) -> Iterator[Line]:
        """The lines that hold data, in every section of this name."""
        for section in self.sections:
            if section.name == name:
                yield from (line for line in section.lines[1:] if line.tokens)

    def append(self, name: str, rows: Iterable[Iterable[str]]) -> None:
        """Add lines of tokens at the end of a section, which is made if need be."""
        lines = [Line(" " + "\t".join(map(quoted, row)), self._ending) for row in rows]
        if not lines:
            return
        section = next((s for s in reversed(self.sections) if s.name == name), None)
        if section is None:
            section = Section(name, [Line(f"[{name}]", self._ending), Line("", self._ending)])
            self.sections.insert(len(self.sections) - (self.sections[-1].name == "END"), section)
        end = max(i for i, line in enumerate(section.lines) if line.text.strip(" \t\x00\x1a")) + 1
        section.lines[end:end] = lines

    def encode(self) -> bytes:
        lines = [line for section in self.sections for line in section.lines]
        ended = [line.text + (line.ending or self._ending) for line in lines[:-1]]
        return self.text.encode("".join(ended + [line.text + line.ending for line in lines[-1:]]))


def quoted(token: str) -> str:
    return f'"{token}"' if " " in token or not token else token


def number(value: float) -> str:
    return f"{value:.12g}"
