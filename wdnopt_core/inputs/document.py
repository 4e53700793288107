"""A spec's YAML or JSON as plain data, with the line of every key.

Scalars stay the text that was typed, so `010`, `1e3`, `NO` and `18:00` reach their fields intact.
No tag is honoured, so a spec cannot construct objects or run code.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from wdnopt_core.errors import InputError, Place
from wdnopt_core.inputs.files import Text, read_bytes

MOST_MEGABYTES = 10
MOST_DEPTH = 32
MOST_VALUES = 1_000_000
"""With every alias expanded."""
_ESCAPED_PATH = re.compile(r"[\x00-\x1f\x85\xa0].*\.(?:inp|csv|xlsx)$", re.IGNORECASE)
_BACKSLASH = "In double quotes a backslash has a special meaning. Write a path with / instead."


@dataclass(frozen=True)
class Origin:
    """Where a spec came from, for pointing at its lines."""

    file: str | None = None
    lines: dict[Place, int] = field(default_factory=dict)

    def error(self, message: str, place: Place) -> InputError:
        prefixes = (place[:length] for length in range(len(place), 0, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        return InputError(message, file=self.file, line=line, place=place)


def read_document(path: Path) -> tuple[Any, Origin]:
    text = Text.decode(read_bytes(path, "spec", MOST_MEGABYTES)).content.rstrip("\x00\x1a")
    origin = Origin(str(path))
    if path.suffix.lower() == ".json":
        _check_json(text, origin)
        text = text.replace("\t", " ")
    return parse_document(text, origin), origin


def parse_document(text: str, origin: Origin) -> Any:
    """Fills in the origin's lines."""
    # No-break spaces come with text that was pasted from a web page or a word processor.
    text = text.replace("\xa0", " ")
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        return _Builder(events, origin).document()
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", error)
        is_escape = re.search("escape|hexa?decimal", str(problem))
        advice = _BACKSLASH if is_escape else "Check the brackets, and indent with spaces."
        raise InputError(
            f"this is not valid YAML: {problem}. {advice}",
            file=origin.file,
            line=mark.line + 1 if mark else None,
        ) from None


def _check_json(text: str, origin: Origin) -> None:
    try:
        json.loads(text, parse_int=str)
    except json.JSONDecodeError as error:
        message = f"this is not valid JSON: {error.msg} at column {error.colno}."
        raise InputError(message, file=origin.file, line=error.lineno) from None
    except RecursionError:
        return  # The builder names the limit on depth.


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], origin: Origin) -> None:
        self._events = events
        self._origin = origin
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        documents = [
            self._value(next(self._events), ())
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) != 1 or not isinstance(documents[0], dict):
            raise InputError(
                "a spec is one mapping, with keys such as `network` and `problem`. "
                "`wdnopt init NETWORK` writes one to start from.",
                file=self._origin.file,
            )
        return documents[0]

    def _value(self, event: Any, place: Place) -> Any:
        self._origin.lines.setdefault(place, event.start_mark.line + 1)
        if len(place) > MOST_DEPTH:
            raise self._error(f"it is nested more than {MOST_DEPTH} deep. Flatten it.", event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    f"*{event.anchor} has no anchor above it. Quote a pattern.", event
                )
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(f"a spec takes no YAML tags. Remove {event.tag!r}.", event)

        before = self._values
        self._count(1, event)
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(place)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(self._until(yaml.SequenceEndEvent))
            value = [self._value(item, (*place, index)) for index, item in items]
        elif event.style == '"' and _ESCAPED_PATH.search(event.value):
            raise self._error(f"this path was misread. {_BACKSLASH}", event)
        else:
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error("a key must be plain text.", event)
            key = (*place, event.value)
            if event.value in mapping:
                first = self._origin.lines[key]
                message = f"the key {event.value!r} is also on line {first}. Keep one of them."
                raise self._error(message, event)
            self._origin.lines[key] = _line(event)
            mapping[event.value] = self._value(next(self._events), key)
        if isinstance(merged := mapping.get("<<"), dict):
            del mapping["<<"]
            return merged | mapping
        return mapping

    def _until(self, end: type[yaml.Event]) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _count(self, values: int, event: yaml.Event) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            message = f"it expands to over {MOST_VALUES:,} values. Use fewer aliases, or a table."
            raise self._error(message, event)

    def _error(self, message: str, event: yaml.Event) -> InputError:
        return InputError(message, file=self._origin.file, line=_line(event))


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
