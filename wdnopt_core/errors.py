"""The errors that a user is meant to read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Place = tuple[str | int, ...]
"""A path into the spec, such as ("constraints", 0, "value")."""


class WdnoptError(Exception):
    """Shown as a message, with no traceback."""


class InputError(WdnoptError, ValueError):
    """Something that the user can fix. The message says what is wrong and how to fix it.

    A component gives `place` relative to its own options; the study adds the rest of the path,
    the spec's file and the line.
    """

    def __init__(
        self, message: str, *, file: str | None = None, line: int | None = None, place: Place = ()
    ) -> None:
        super().__init__(message)
        self.message = message
        self.file = file
        self.line = line
        self.place = place

    def __str__(self) -> str:
        path = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in self.place)
        parts = (self.file, self.line and f"line {self.line}", path.removeprefix("."))
        where = ", ".join(part for part in parts if part)
        return f"{where}: {self.message}" if where else self.message


class PluginError(WdnoptError):
    """A component raised an exception or broke its interface. The message names it."""


@contextmanager
def under(*place: str | int) -> Iterator[None]:
    """Input errors within point at this option, unless they name a file of their own."""
    try:
        yield
    except InputError as error:
        if not error.file:
            error.place = place + error.place
        raise


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence with the valid names nearest to `word`, or failing that some of them."""
    by_folded = {name.casefold(): name for name in valid}
    if close := get_close_matches(word.casefold(), by_folded, n=3):
        return f"Did you mean {' or '.join(repr(by_folded[name]) for name in close)}?"
    return f"Choose from: {listing(by_folded.values(), 20)}." if by_folded else "There are none."


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, cut short after `most`."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
