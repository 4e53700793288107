"""Write options.md from the option models: `python docs/make_options.py`."""

import inspect
import json
from collections import defaultdict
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

Every key of a spec, and every option of the components that come with wdnopt. After each key, in
brackets, is what it takes. [Specs and commands](spec.md) explains quantities and selections, and
`wdnopt plugins NAME` shows any installed component.

This page is generated: change the models' docstrings, then run `python docs/make_options.py`."""
_BY_YEAR = "With `phases`, each takes [`by_year`](../how-to/master-plan.md#a-backlog)."
_KINDS = ("problem", "objective", "constraint", "solver", "evaluator", "reporter", "executor")
_TYPES = {
    "integer": "whole number",
    "boolean": "true or false",
    "string": "text",
    "object": "mapping",
}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
_SHORT_LINE = 80  # Such a line is quicker to read again than to look up.

Schema = dict[str, Any]


def page() -> str:
    parts: dict[str, Schema] = {}
    printed: dict[str, str] = {}
    blocks = [_INTRODUCTION, "## The spec", *_keys("The spec", _schema(Study, parts), printed)]
    own = [entry.component for entry in installed().entries if entry.package == "wdnopt"]
    for kind in _KINDS:
        blocks.append(f"## {kind.capitalize()}s")
        if kind == "constraint":
            blocks.append(_BY_YEAR)
        for component in (each for each in own if each.kind == kind):
            blocks += _section(f"`{component.name}`", _schema(component, parts), printed)
    blocks.append("## Parts of options")
    # A part that is also a component, such as Leakage, has the same anchor and is printed already.
    for name in sorted(parts.keys() - {component.__name__ for component in own}):
        blocks += _section(name, parts[name], printed)
    return "\n\n".join(blocks) + "\n"


def _schema(model: type[BaseModel], parts: dict[str, Schema]) -> Schema:
    schema = model.model_json_schema(schema_generator=AsLoaded)
    parts |= schema.get("$defs", {})
    return schema


def _section(title: str, schema: Schema, printed: dict[str, str]) -> Iterator[str]:
    # A model with a shorthand is the first of several forms.
    mapping = schema if "properties" in schema else schema.get("anyOf", [schema])[0]
    yield f"### {title}"
    if description := schema.get("description") or mapping.get("description"):
        yield inspect.cleandoc(description)
    # Every constraint has this key, so the introduction gives it once.
    mapping.get("properties", {}).pop("by_year", None)
    yield from _keys(title, mapping, printed)


def _keys(title: str, schema: Schema, printed: dict[str, str]) -> Iterator[str]:
    """A list of the keys. Those that an earlier section explains are only named, with a link.

    `printed` gives the title of the section for each line so far, and gains this one's lines.
    """
    lines = {key: _line(key, schema) for key in schema.get("properties", {})}
    repeated = defaultdict(list)
    for key, line in lines.items():
        repeated[printed.setdefault(line, title)].append(key)
    items = [lines[key] for key in repeated.pop(title, [])]
    for earlier, keys in repeated.items():
        if len(keys) == 1 and len(lines[keys[0]]) < _SHORT_LINE:
            items.append(lines[keys[0]])
        else:
            named = ", ".join(f"`{key}`" for key in keys)
            items.append(f"- {named}: as in {_link(earlier)}.")
    if items:
        yield "\n".join(items)


def _line(key: str, schema: Schema) -> str:
    option = schema["properties"][key]
    default = "required" if key in schema.get("required", ()) else _default(option)
    takes = "; ".join(filter(None, [_type(option), default]))
    return " ".join(f"- `{key}` ({takes}): {option.get('description', '')}".split())


def _link(title: str) -> str:
    return f"[{title}](#{title.strip('`').lower().replace(' ', '-')})"


def _default(option: Schema) -> str:
    default = "auto" if option.get("x-auto") else option.get("default")
    # The keys of a mapping give their own defaults, in the section of that part.
    if default in (None, "", []) or isinstance(default, dict):
        return ""
    return f"default `{json.dumps(default)}`".replace('"', "")


def _type(option: Schema) -> str:
    if named := option.get("x-component") or option.get("x-dimension"):
        return str(named).replace("per_length", "price per length")
    if "$ref" in option:
        return _link(option["$ref"].rpartition("/")[2])
    if "enum" in option or "const" in option:
        values = option.get("enum") or [option["const"]]
        return ", ".join(f"`{json.dumps(each)}`".replace('"', "") for each in values)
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
