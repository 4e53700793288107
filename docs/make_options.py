"""Write options.md from the option models: `python docs/make_options.py`."""

import inspect
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from wdnopt_core import Study
from wdnopt_core.registry import installed
from wdnopt_core.schema import AsLoaded

PAGE = Path(__file__).parent / "reference" / "options.md"

_INTRODUCTION = """\
# Options

Every key of a spec, and every option of the components that come with wdnopt. A component is
written as its name, or as a mapping with `type` and its options. [spec.md](spec.md) explains
quantities and tables, and `wdnopt plugins NAME` shows any installed component.

This page is generated: change the models' docstrings, then run `python docs/make_options.py`."""
_KINDS = ("problem", "objective", "constraint", "solver", "evaluator", "reporter", "executor")
_TYPES = {
    "integer": "whole number",
    "boolean": "true or false",
    "string": "text",
    "object": "mapping",
}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}

Schema = dict[str, Any]


def page() -> str:
    shared: dict[str, Schema] = {}
    blocks = [_INTRODUCTION, "## The spec", *_table(_schema(Study, shared))]
    own = [entry for entry in installed().entries if entry.package == "wdnopt"]
    for kind in _KINDS:
        blocks.append(f"## {kind.capitalize()}s")
        if kind == "constraint":
            blocks.append("With `phases`, each takes [`by_year`](../how-to/master-plan.md).")
        for entry in (entry for entry in own if entry.component.kind == kind):
            blocks += _section(f"`{entry.component.name}`", _schema(entry.component, shared))
    blocks.append("## Parts of options")
    for name, schema in sorted(shared.items()):
        blocks += _section(name, schema)
    return "\n\n".join(blocks) + "\n"


def _schema(model: type[BaseModel], shared: dict[str, Schema]) -> Schema:
    schema = model.model_json_schema(schema_generator=AsLoaded)
    shared |= schema.get("$defs", {})
    return schema


def _section(title: str, schema: Schema) -> Iterator[str]:
    # A model with a shorthand is the first of several forms.
    mapping = schema if "properties" in schema else schema.get("anyOf", [schema])[0]
    yield f"### {title}"
    if description := schema.get("description") or mapping.get("description"):
        yield inspect.cleandoc(description)
    # Every constraint has this key, so the introduction gives it once.
    mapping.get("properties", {}).pop("by_year", None)
    yield from _table(mapping)


def _table(schema: Schema) -> Iterator[str]:
    rows = [
        (f"`{key}`", _type(option), _default(key, schema), option.get("description", ""))
        for key, option in schema.get("properties", {}).items()
    ]
    if rows:
        lines = [("key", "takes", "default", "meaning"), ("---",) * 4, *rows]
        yield "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _default(key: str, schema: Schema) -> str:
    option = schema["properties"][key]
    if key in schema.get("required", ()):
        return "required"
    default = "auto" if option.get("x-auto") else option.get("default")
    if isinstance(default, dict):
        default = {name: each for name, each in default.items() if each not in (None, [])}
    shown = json.dumps(default).replace('"', "")
    return "" if default in (None, [], {}) else f"`{shown}`"


def _type(option: Schema) -> str:
    if named := option.get("x-component") or option.get("x-dimension"):
        return str(named).replace("per_length", "price per length")
    if "$ref" in option:
        name = option["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "enum" in option or "const" in option:
        return ", ".join(f"`{each}`" for each in option.get("enum") or [option["const"]])
    if forms := option.get("anyOf"):
        return " or ".join(dict.fromkeys(_type(f) for f in forms if f.get("type") != "null"))
    kind = option.get("type", "anything")
    if kind == "array":
        parts = option.get("prefixItems") or [option.get("items", {})]
        return f"list of {' and '.join(map(_type, parts))}"
    if kind == ["string", "object"]:
        return "text or mapping"
    if isinstance(kind, list):
        kind = kind[0]  # The second is how a YAML parser may also type it.
    limits = {sign: option[key] for key, sign in _BOUNDS.items() if key in option}
    bounds = ", ".join(f"{sign} {limit:,}" for sign, limit in limits.items() if limit < 1e15)
    return f"{_TYPES.get(kind, kind)} {bounds}".strip()


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
