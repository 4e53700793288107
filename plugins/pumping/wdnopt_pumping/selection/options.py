"""The options of `pump_selection`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wdnopt_core import LinkSelection, Options, Table


class SelectionOptions(Options):
    catalogue: Table
    """A row for each point of a model's curve: `model`, `flow_l_per_s`, `head_m` and
    `efficiency_%`. Its `cost`, and optionally its `carbon` in kg, stand on any one of its rows."""
    pumps: LinkSelection = LinkSelection()
    """The pumps that may be replaced, or `[]` for none. The default is all."""
    beside: LinkSelection | None = None
    """The pumps that may get another in parallel, or `[]` for none. The default is the first of
    `pumps` in each station."""
    added: Annotated[int, Field(ge=0, le=10)] = 1
    """How many may be added beside each of those."""

    @model_validator(mode="after")
    def _every_key_counts(self) -> Self:
        if self.added == 0 and self.beside is not None and self.beside.ids != ():
            raise ValueError(
                "with `added: 0`, no pump goes `beside` another. Remove one of the two."
            )
        return self
