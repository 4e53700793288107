"""Numbers with units, as a spec writes them: `30 m`, `40 psi`, `18:00`, or bare."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema
from pydantic_core import CoreSchema, core_schema

from wdnopt_core.inputs.numerals import narrow
from wdnopt_core.model.units import FACTORS, Dimension, Units, find_unit

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)?")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")


@dataclass(frozen=True)
class Quantity:
    """A number as it was written. With no unit, it is in the network file's own."""

    number: float
    unit: str | None
    dimension: Dimension

    def si(self, units: Units) -> float:
        return self.number * units.factor(self.dimension, self.unit)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        return core_schema.is_instance_schema(cls)

    def __str__(self) -> str:
        return f"{self.number:.12g} {self.unit or ''}".strip()

    @staticmethod
    def parse(value: object, dimension: Dimension) -> "Quantity":
        """Raises ValueError, with the fix, for anything but a number and a fitting unit."""
        text = narrow(str(value)).strip().replace("−", "-")
        if dimension == "time" and (time := _CLOCK.fullmatch(text)):
            hours, minutes, seconds = (int(part or 0) for part in time.groups())
            if seconds:
                return Quantity(3600 * hours + 60 * minutes + seconds, "s", dimension)
            if minutes:
                return Quantity(60 * hours + minutes, "min", dimension)
            return Quantity(hours, "h", dimension)
        known = ", ".join(FACTORS[dimension])
        match = _QUANTITY.fullmatch(text)
        if not match or not math.isfinite(number := float(match[1])):
            raise ValueError(
                f"{text!r} is not a {dimension}. Write a number, with a point for decimals, "
                f"and one of: {known}."
            )
        unit = find_unit(match[2], dimension) if match[2] else None
        if match[2] and unit is None:
            raise ValueError(f"{match[2]!r} is not a unit of {dimension}. Use one of: {known}.")
        return Quantity(number, unit, dimension)


@dataclass(frozen=True)
class Measured:
    """Marks an option as a quantity: `Annotated[Quantity, Measured("flow", "positive")]`."""

    dimension: Dimension
    sign: Literal["any", "not negative", "positive"] = "not negative"

    def _validate(self, value: object) -> Quantity:
        quantity = Quantity.parse(value, self.dimension)
        if self.sign != "any" and quantity.number < 0:
            raise ValueError(f"a {self.dimension} cannot be negative, and this is {quantity}.")
        if self.sign == "positive" and quantity.number == 0:
            raise ValueError(f"this {self.dimension} must be greater than zero.")
        return quantity

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            self._validate, serialization=core_schema.to_string_ser_schema(when_used="always")
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": ["string", "number"], "x-dimension": self.dimension}


def _fraction(value: object) -> object:
    return float(value[:-1]) / 100 if isinstance(value, str) and value.endswith("%") else value


Length = Annotated[Quantity, Measured("length")]
Diameter = Annotated[Quantity, Measured("diameter", "positive")]
Head = Annotated[Quantity, Measured("length", "any")]
Pressure = Annotated[Quantity, Measured("pressure", "any")]
Velocity = Annotated[Quantity, Measured("velocity")]
Flow = Annotated[Quantity, Measured("flow")]
Volume = Annotated[Quantity, Measured("volume")]
Gradient = Annotated[Quantity, Measured("gradient")]
Time = Annotated[Quantity, Measured("time")]
"""A span or a clock time: `15 min`, `18:00`, or bare hours."""

Fraction = Annotated[
    float,
    Field(ge=0, le=1),
    BeforeValidator(_fraction),
    WithJsonSchema({"type": ["string", "number"], "x-dimension": "fraction"}),
]
"""A share from 0 to 1, written `0.05` or `5%`."""
