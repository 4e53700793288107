"""The spec's JSON Schema, composed from what is installed."""

import inspect
import json
from typing import Any

from pydantic import PydanticUndefinedAnnotation, PydanticUserError
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from wdnopt_core.inputs.quantity import Quantity
from wdnopt_core.interfaces.component import Component
from wdnopt_core.registry import Entry, installed
from wdnopt_core.study import Study

_IN_SPECS = ("problem", "objective", "constraint", "solver", "evaluator", "reporter", "executor")
_NUMERAL = r"^[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_SWITCH = r"^([Yy](es|ES)?|[Nn][Oo]?|[Oo]([Nn]|ff|FF)|[Tt](rue|RUE)|[Ff](alse|ALSE)|0|1)$"
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_AUTO = [
    {"const": "auto"},
    {"type": "null"},
    {"type": "object", "properties": {"type": {"const": "auto"}}, "required": ["type"]},
]

_Schema = dict[str, Any]


class AsLoaded(GenerateJsonSchema):
    """The loader reads every scalar as text, so how a YAML parser types one does not matter."""

    def int_schema(self, schema: Any) -> _Schema:
        return super().int_schema(schema) | {"type": ["integer", "string"], "pattern": _NUMERAL}

    def float_schema(self, schema: Any) -> _Schema:
        return super().float_schema(schema) | {"type": ["number", "string"], "pattern": _NUMERAL}

    def bool_schema(self, schema: Any) -> _Schema:
        return {"type": ["boolean", "string"], "pattern": _SWITCH}

    def str_schema(self, schema: Any) -> _Schema:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def generate_inner(self, schema: Any) -> _Schema:
        """A bound that follows a validator, as on a `Count`, comes under pydantic's own name."""
        inner = super().generate_inner(schema)
        for key in _BOUNDS.keys() & inner.keys():
            inner[_BOUNDS[key]] = inner.pop(key)
        return inner

    def encode_default(self, dft: Any) -> Any:
        return str(dft) if isinstance(dft, Quantity) else super().encode_default(dft)

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> _Schema:
        return {}  # An option that only Python can give.


def spec_schema() -> _Schema:
    entries = [entry for entry in installed().entries if _has_a_schema(entry.component)]
    models: list[type[Any]] = [Study, *(entry.component for entry in entries)]
    references, top = models_json_schema(
        [(model, "validation") for model in models], schema_generator=AsLoaded
    )
    definitions = top["$defs"]
    keys = {model: str(ref["$ref"]).rpartition("/")[2] for (model, _), ref in references.items()}

    for kind in _IN_SPECS:
        of_kind = (entry for entry in entries if entry.component.kind == kind)
        forms = [form for e in of_kind for form in _forms(e, definitions[keys[e.component]])]
        definitions[kind] = {"anyOf": forms} if forms else False
    study = definitions[keys[Study]]
    study["properties"] = {"$schema": {"type": "string"}} | {
        key: each if key in study["required"] else _or_blank(each)
        for key, each in study["properties"].items()
    }
    in_use = json.dumps(definitions)
    for key in keys.values():
        if f'"#/$defs/{key}"' not in in_use:
            del definitions[key]
    dialect = "https://json-schema.org/draft/2020-12/schema"
    whole = {"$schema": dialect, **study, "title": "wdnopt spec", "$defs": definitions}
    return dict(_linked(whole))


def summary_of(component: type[Component]) -> str:
    """The first paragraph of its own docstring."""
    return " ".join(inspect.cleandoc(component.__doc__ or "").split("\n\n")[0].split())


def _has_a_schema(component: type[Component]) -> bool:
    """One plugin whose options pydantic cannot build does not take away the others'."""
    try:
        component.model_rebuild()
    except (PydanticUserError, PydanticUndefinedAnnotation):
        return False
    return component.kind in _IN_SPECS


def _forms(entry: Entry, options: _Schema) -> list[_Schema]:
    """A mapping with `type`; and its name alone, if no option is required."""
    names = {"enum": list(dict.fromkeys([installed().name_of(entry.component), entry.full_name]))}
    named = names | {"description": summary_of(entry.component)}
    required = options.get("required", [])
    properties = {"type": named, **options.get("properties", {})}
    mapping = options | {"properties": properties, "required": ["type", *required]}
    return [mapping] if required else [named, mapping]


def _or_blank(key: _Schema) -> _Schema:
    """A key of the spec with nothing after it counts as absent."""
    notes = {name: key.pop(name) for name in ("title", "description", "default") if name in key}
    return notes | {"anyOf": [key, {"type": "null"}]}


def _linked(node: Any) -> Any:
    if isinstance(node, list):
        return [_linked(each) for each in node]
    if not isinstance(node, dict):
        return node
    linked = {key: _linked(each) for key, each in node.items()}
    if "x-component" in linked:
        reference = {"$ref": f"#/$defs/{linked['x-component']}"}
        linked |= {"anyOf": [*_AUTO, reference]} if linked.pop("x-auto") else reference
    return linked
