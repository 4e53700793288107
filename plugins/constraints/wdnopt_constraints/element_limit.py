"""What every limit shares: one value for a selection, a table by element, or both."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from wdnopt_core import (
    Bools,
    Context,
    Dimension,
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

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.value is None and self.table is None:
            raise ValueError(f"{self.name} needs a `value`, a `table`, or both.")
        return self

    @abstractmethod
    def _eligible(self, network: Network) -> tuple[Nodes | Links, Bools]:
        """The elements, and which of them can have this limit."""

    @abstractmethod
    def _selected(self, context: Context) -> Bools:
        """Those to which `value` applies."""

    def limit(self, context: Context) -> Limit:
        elements, eligible = self._eligible(context.network)
        values = np.full(len(elements), np.nan)
        if self.value is not None:
            values[self._selected(context)] = self.value.si(context.units)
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
            if self.value is None and not given.any():
                raise self.table.error(
                    f"its {self.name} column is blank. Fill it in, or give a `value`."
                )
            values[listed[given]] = numbers[given]
            if len(unlimited := listed[np.isnan(values[listed])]):
                names = listing(elements.ids[element] for element in unlimited)
                context.note(f"{self.name} is blank in its table, so it has no limit for: {names}.")
        return Limit(self.measure, self.side, values)
