"""What a spec says is not known exactly, and how often a design must hold all the same."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from wdnopt_core.inputs.options import Count, Options
from wdnopt_core.inputs.quantity import Fraction

_LEAST_RELIABILITY, _MOST_RELIABILITY = 0.5, 0.9999


class Uncertainty(Options):
    """Each demand, and each pipe's roughness, is normal about its value in the study."""

    demand: Fraction = 0.0
    """The standard deviation of each junction's demand, such as `10%`."""
    correlation: Fraction = 0.0
    """Between any two demands: at 0 they are independent, and at 1 they move together."""
    roughness: Fraction = 0.0
    """The standard deviation of each pipe's roughness coefficient. Pipes are independent."""
    reliability: Fraction | None = None
    """How often all the limits must hold together, such as `95%`."""
    samples: Annotated[Count, Field(ge=10, le=1_000_000)] | None = None
    """The most samples in which the search tries a design. The default follows the study's size."""

    @field_validator("reliability")
    @classmethod
    def _can_be_shown(cls, reliability: float | None) -> float | None:
        if reliability is not None and not _LEAST_RELIABILITY <= reliability <= _MOST_RELIABILITY:
            raise ValueError("give a share from 50% to 99.99%, such as `95%`.")
        return reliability

    @model_validator(mode="after")
    def _varies_something(self) -> Self:
        if not (self.demand or self.roughness):
            raise ValueError("nothing is uncertain. Give `demand` or `roughness`, such as `10%`.")
        if self.correlation and not self.demand:
            raise ValueError("`correlation` is between demands. Give `demand` too, or remove it.")
        return self
