"""The spec's JSON Schema, composed from what is installed."""

import inspect
from typing import Any

from pydantic.json_schema import models_json_schema

from wdnopt_core.interfaces.component import Component
from wdnopt_core.registry import installed
from wdnopt_core.study import Study

_IN_SPECS = ("problem", "objective", "constraint", "solver", "evaluator", "reporter", "executor")


def spec_schema() -> dict[str, Any]:
    registry = installed()
    components = [
        entry.component for entry in registry.entries if entry.component.kind in _IN_SPECS
    ]
    models: list[type[Any]] = [Study, *components]
    references, top = models_json_schema([(model, "validation") for model in models])
    definitions = top["$defs"]

    def definition_of(model: type[Any]) -> str:
        return str(references[model, "validation"]["$ref"]).rpartition("/")[2]

    for kind in _IN_SPECS:
        forms: list[dict[str, Any]] = []
        for component in (each for each in components if each.kind == kind):
            name, definition = registry.name_of(component), definitions[definition_of(component)]
            if not definition.get("required"):
                forms.append({"const": name, "description": summary_of(component)})
            definition["properties"] = {"type": {"const": name}, **definition["properties"]}
            definition["required"] = ["type", *definition.get("required", [])]
            forms.append(references[component, "validation"])
        definitions[kind] = {"anyOf": forms} if forms else False
    study = definitions.pop(definition_of(Study))
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return dict(
        _linked({"$schema": dialect, **study, "title": "wdnopt spec", "$defs": definitions})
    )


def summary_of(component: type[Component]) -> str:
    """The first paragraph of its own docstring."""
    return " ".join(inspect.cleandoc(component.__doc__ or "").split("\n\n")[0].split())


def _linked(node: Any) -> Any:
    if isinstance(node, list):
        return [_linked(each) for each in node]
    if not isinstance(node, dict):
        return node
    linked = {key: _linked(each) for key, each in node.items()}
    if "x-component" in linked:
        reference = {"$ref": f"#/$defs/{linked['x-component']}"}
        linked |= {"anyOf": [{"const": "auto"}, reference]} if linked.pop("x-auto") else reference
    return linked
