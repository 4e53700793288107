"""Options that hold a component: a name, a mapping with `type`, or the object itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ValidationInfo
from pydantic_core import CoreSchema, core_schema

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.criteria import Constraint, Objective
from wdnopt_core.interfaces.functions import constraint, objective
from wdnopt_core.registry import installed


@dataclass(frozen=True)
class Named:
    """Looks a component up among those installed. With `auto`, that word gives None."""

    interface: type[Component]
    auto: bool = False

    def _validate(self, value: Any, info: ValidationInfo) -> Component | None:
        kind = self.interface.kind
        if isinstance(value, self.interface):
            return value
        if isinstance(value, type) and issubclass(value, self.interface):
            return value()
        if callable(value) and self.interface in (Objective, Constraint):
            return objective(value) if self.interface is Objective else constraint(value)
        if self.auto and value in (None, "auto", {"type": "auto"}):
            return None
        options = {"type": value} if isinstance(value, str) else value
        if not isinstance(options, Mapping) or not isinstance(options.get("type"), str):
            raise ValueError(
                f"a {kind} is a name, or a mapping with the key `type` and its options."
            )
        try:
            component = installed().find(self.interface, options["type"])
        except InputError as error:
            raise InputError(error.message, place=("type",) * (options is value)) from None
        rest = {key: each for key, each in options.items() if key != "type"}
        return component.model_validate(rest, context=info.context)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._validate,
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda value, info: as_written(value, brief=info.exclude_defaults), info_arg=True
            ),
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        # Components nest, so `spec_schema` turns this into a reference afterwards.
        return {"x-component": self.interface.kind, "x-auto": self.auto}


def as_written(component: Component | None, *, brief: bool = False) -> Any:
    """A component as a spec would give it, with every option spelt out unless `brief`."""
    if component is None:
        return "auto"
    options = component.model_dump(mode="json", exclude_none=True, exclude_defaults=brief)
    return {"type": component.name, **options}


AnyObjective = Annotated[Objective, Named(Objective)]
AnyConstraint = Annotated[Constraint, Named(Constraint)]
