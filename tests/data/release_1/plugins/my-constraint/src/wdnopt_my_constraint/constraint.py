import numpy as np
from pydantic import Field

from wdnopt_core import Batch, Bools, Check, Constraint, Context, Floats, Margin


class MyConstraintConstraint(Constraint):
    """The most pipe sizes that a design may use, so that few spares need stocking."""

    name = "my_constraint"

    most: int = Field(default=3, ge=1)
    """How many sizes."""

    def needs(self) -> frozenset[str]:
        # Add "hydraulics" to read batch.pressure, batch.velocity or batch.hydraulics.
        return frozenset()

    def prepare(self, context: Context) -> Check:
        return _FewSizes(context.network.links.is_pipe, self.most)


class _FewSizes(Check):
    def __init__(self, is_pipe: Bools, most: int) -> None:
        self._is_pipe = is_pipe
        self._most = most

    def violation(self, batch: Batch) -> Floats:
        return np.maximum(self._sizes(batch) - self._most, 0.0)

    def margins(self, design: Batch) -> list[Margin]:
        sizes = self._sizes(design)[0]
        spare = self._most - sizes
        return [Margin(element="the pipe sizes", value=sizes, limit=self._most, spare=spare)]

    def _sizes(self, batch: Batch) -> Floats:
        diameters = np.sort(batch.diameter[:, self._is_pipe], axis=1)
        return np.asarray(1.0 + (np.diff(diameters, axis=1) > 1e-6).sum(axis=1))
