"""pydantic's findings, reworded to name the file, the place and the fix."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wdnopt_core.errors import InputError, Place, suggest
from wdnopt_core.inputs.document import Origin

_MOST_SHOWN = 10
_SHAPES = {
    "tuple_type": "a list",
    "list_type": "a list",
    "dict_type": "a mapping",
    "model_type": "a mapping",
    "string_type": "text",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a plain number",
    "bool_parsing": "true or false",
}


def reworded(error: ValidationError, data: Any, origin: Origin) -> InputError:
    """One error for all. Of a union's complaints about one value, the most telling stays."""
    by_place: dict[Place, ErrorDetails] = {}
    for finding in sorted(
        error.errors(), key=lambda f: f["type"] not in ("value_error", "unknown_key")
    ):
        by_place.setdefault(_place(finding, data), finding)
    deepest = [p for p in by_place if not any(o != p and o[: len(p)] == p for o in by_place)]
    errors = sorted((_error(by_place[p], p, origin) for p in deepest), key=lambda e: e.line or 0)
    if len(errors) == 1:
        return errors[0]
    return InputError("\n".join([f"{len(errors)} things to fix:", *map(str, errors[:_MOST_SHOWN])]))


def _place(finding: ErrorDetails, data: Any) -> Place:
    """The finding's path, less the names that pydantic gives to the members of unions."""
    place: list[str | int] = []
    for part in finding["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            place.append(part)
            data = data[part]
    return (*place, finding["loc"][-1]) if finding["type"] == "missing" else tuple(place)


def _error(finding: ErrorDetails, place: Place, origin: Origin) -> InputError:
    cause = finding.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause if cause.file else origin.error(cause.message, place + cause.place)
    return origin.error(str(cause) if cause else _message(finding), place)


def _message(finding: ErrorDetails) -> str:
    kind, given = finding["type"], finding["input"]
    if kind == "missing":
        return "this key is required. Add it."
    if kind == "unknown_key":
        return finding["msg"]
    if kind == "literal_error":
        valid = finding["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given!r} is not a choice here. {suggest(str(given), valid)}"
    shown = "empty" if given is None else f"{given!r:.60}"
    if kind in _SHAPES:
        return f"this must be {_SHAPES[kind]}, and it is {shown}."
    return f"{finding['msg'].replace('Input should', 'this must', 1)}, and it is {shown}."
