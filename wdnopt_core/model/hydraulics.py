"""What an evaluator finds for a batch of candidates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints

LEAST_SANE_PRESSURE = -1000.0
"""Placeholder diameters give pressures far below this, and nothing worth showing."""


@dataclass(frozen=True, eq=False)
class Hydraulics:
    """Arrays of shape (candidates, steps, ...), in any memory order, possibly read-only views.

    A step is a loading case, or one of EPANET's time steps, intermediate ones included. Runs
    differ in their number of steps: a shorter one repeats its last state, with no duration.
    Values may be anything, NaN too, for a candidate that did not converge.
    """

    head: Floats
    """By node."""
    flow: Floats
    """By link; exactly 0 in a closed one."""
    demand: Floats
    """By node: what consumers draw, without leakage; 0 at reservoirs and tanks."""
    leakage: Floats
    """By node: the outflow of emitters and leaking pipes."""
    pump_power: Floats
    """By pump, in the order of `Network.pumps`: the electrical watts drawn."""
    time: Floats
    """Shape (candidates, steps): seconds into the run."""
    duration: Floats
    """Shape (candidates, steps): how long each state lasts. Steady cases share one day equally."""
    converged: Bools
    """Shape (candidates,)."""
    unserved: Floats
    """Shape (candidates,): the share of the demand that is cut off from every source."""
    water_age: Floats | None = None
    """By node, in seconds. It is worked out only if `Task.needs` has "water_age"."""

    BY_NODE: ClassVar = ("head", "demand", "leakage", "water_age")
    BY_STEP: ClassVar = (*BY_NODE, "flow", "pump_power", "time", "duration")

    def at_steps(self, steps: Ints) -> "Hydraulics":
        """The same candidates at some of the steps."""
        arrays = ((name, getattr(self, name)) for name in self.BY_STEP)
        return replace(self, **{name: a[:, steps] for name, a in arrays if a is not None})

    @staticmethod
    def join(parts: "Sequence[Hydraulics]") -> "Hydraulics":
        """Several batches as one. Shorter runs repeat their last state, which lasts no time."""
        steps = np.arange(max(part.time.shape[1] for part in parts))
        padded = [vars(p.at_steps(np.minimum(steps, p.time.shape[1] - 1))) for p in parts]
        names = [name for name, values in padded[0].items() if values is not None]
        return Hydraulics(**{name: np.concatenate([p[name] for p in padded]) for name in names})

    def head_at(self, nodes: Ints) -> Floats:
        """`head` at some nodes. Reading only this, and the five below, can make a search faster."""
        return self.head[..., nodes]

    def flow_in(self, links: Ints) -> Floats:
        """`flow` in some links."""
        return self.flow[..., links]

    @property
    def lowest_head(self) -> Floats:
        """Shape (candidates, nodes): over the steps."""
        return np.asarray(self.head.min(axis=1))

    @property
    def highest_head(self) -> Floats:
        """Shape (candidates, nodes): over the steps."""
        return np.asarray(self.head.max(axis=1))

    @property
    def total_demand(self) -> Floats:
        """Shape (candidates, steps): all that consumers draw. A negative demand is left out."""
        return np.asarray(np.maximum(self.demand, 0).sum(axis=2))

    @property
    def total_leakage(self) -> Floats:
        """Shape (candidates, steps)."""
        return np.asarray(self.leakage.sum(axis=2))

    @property
    def failed(self) -> Bools:
        return np.asarray(~self.converged | (self.unserved > 0))

    def integrate(self, rate: Floats) -> Floats:
        """Σ rate × duration over the steps, for a rate of shape (candidates, steps)."""
        return sum_over_steps(rate * self.duration)

    def mean(self, rate: Floats) -> Floats:
        """Over time, of a rate of shape (candidates, steps)."""
        if rate.shape[1] == 1:
            return rate[:, 0]
        return self.integrate(rate) / self.integrate(np.ones_like(rate))


def sum_over_steps(values: Floats) -> Floats:
    """Along the second axis, in order, so that neither padding nor the batch changes a last bit."""
    if len(values) > 1 and values.strides[0] == values.itemsize:
        # NumPy sums in pairs only along the axis that is contiguous in memory.
        return np.asarray(values.sum(axis=1))
    return np.cumsum(values, axis=1)[:, -1]
