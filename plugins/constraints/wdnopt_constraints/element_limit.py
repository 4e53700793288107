"""What every limit shares: one value for a selection, a table by element, or both."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import field_serializer, field_validator, model_validator

from wdnopt_core import (
    Bools,
    Context,
    Dimension,
    Floats,
    Limit,
    LimitConstraint,
    Links,
    Measure,
    Network,
    Nodes,
    Quantity,
    Table,
    listing,
)


class ElementLimit(LimitConstraint):
    measure: ClassVar[Measure]
    dimension: ClassVar[Dimension]
    side: ClassVar[Literal["min", "max"]]
    noun: ClassVar[str]

    value: Quantity | None = None
    table: Table | None = None
    """Columns `id` and the limit's name with a unit, as in `min_pressure_m`. It beats `value`."""
    tolerance: Quantity | None = None
    """With `no_worse_than_today` or `by_year`: how much worse than today an element may get."""

    @field_validator("tolerance", mode="plain", json_schema_input_type=str | float | None)
    @classmethod
    def _in_the_limits_unit(cls, given: object) -> Quantity | None:
        tolerance = None if given is None else Quantity.parse(given, cls.dimension)
        if tolerance and tolerance.number < 0:
            raise ValueError("this must not be negative.")
        return tolerance

    @field_serializer("tolerance")
    def _as_text(self, tolerance: Quantity | None) -> str | None:
        return str(tolerance) if tolerance else None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self._has_value and self.table is None:
            raise ValueError(f"{self.name} needs a `value`, a `table`, or both.")
        if self.tolerance and not self.no_worse_than_today and self.by_year is None:
            raise ValueError("`tolerance` needs `no_worse_than_today: true` or `by_year`. Add one.")
        return self

    @property
    def _has_value(self) -> bool:
        return self.value is not None

    def _values(self, context: Context) -> Floats | float:
        """The limit of the selected elements: one for all, or one for each in the network."""
        return np.nan if self.value is None else self.value.si(context.units)

    @abstractmethod
    def _eligible(self, network: Network) -> tuple[Nodes | Links, Bools]:
        """The elements, and which of them can have this limit."""

    @abstractmethod
    def _selected(self, context: Context) -> Bools:
        """Those to which `value` applies."""

    def limit(self, context: Context) -> Limit:
        elements, eligible = self._eligible(context.network)
        values = np.full(len(elements), np.nan)
        if self._has_value:
            values = np.where(self._selected(context), self._values(context), np.nan)
        else:
            for key in ("nodes", "pipes", "tanks"):
                if (
                    key in (fields := type(self).model_fields)
                    and getattr(self, key) != fields[key].default
                ):
                    context.note(f"`{key}` does nothing in {self.name}, which has no `value`.")
        if self.table is not None:
            sign: Literal["any", "not negative"] = (
                "any" if self.noun == "junction" else "not negative"
            )
            listed = self.table.elements(elements)
            numbers = self.table.numbers(
                self.name, self.dimension, context.units, sign=sign, blank=np.nan
            )
            given = ~np.isnan(numbers)
            for row in np.flatnonzero(given & ~eligible[listed]).tolist():
                raise self.table.error(
                    f"{elements.ids[listed[row]]!r} is not a {self.noun}. Remove the row.", row
                )
            if not self._has_value and not given.any():
                raise self.table.error(
                    f"its {self.name} column is blank. Fill it in, or give a `value`."
                )
            values[listed[given]] = numbers[given]
            if len(unlimited := listed[np.isnan(values[listed])]):
                names = listing(elements.ids[element] for element in unlimited)
                context.note(f"{self.name} is blank in its table, so it has no limit for: {names}.")
        tolerance = self.tolerance.si(context.units) if self.tolerance else 0.0
        return Limit(self.measure, self.side, values, tolerance)
