import numpy as np
from pydantic import Field

from wdnopt_core import Batch, Context, Floats, Objective, Score


class MyObjectiveObjective(Objective):
    """The mass of the pipes' walls."""

    name = "my_objective"
    sense = "min"
    unit = "kg"

    kg_per_m2: float = Field(default=50, gt=0)
    """The mass of a square metre of wall."""

    def needs(self) -> frozenset[str]:
        # Add "hydraulics" to read batch.pressure, batch.velocity or batch.hydraulics.
        return frozenset()

    def prepare(self, context: Context) -> Score:
        links = context.network.links
        length = np.where(links.is_pipe, links.length, 0)

        def mass(batch: Batch) -> Floats:
            wall = np.pi * batch.diameter * length * batch.is_open  # (candidates, links)
            return np.asarray(self.kg_per_m2 * wall.sum(axis=1))

        return mass
