"""When pumps run: their starts, and how long each spell on or off lasts."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Batch, Bools, Floats, Ints

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Runs:
    """Around the clock, the period repeats, so its last step comes before its first."""

    pumps: tuple[str, ...]
    running: Bools
    """Shape (candidates, pumps, steps)."""
    time: Floats
    """When each step begins, in a shape that broadcasts to `running`."""
    end: float
    ran_before: Floats
    """By pump, the seconds that it has been running when the period begins; 0 if it is off."""

    @staticmethod
    def simulated(batch: Batch, links: Ints) -> "Runs":
        """A pump runs while water flows through it."""
        network, solved = batch.network, batch.hydraulics
        # The state at the very end lasts no time, and starts nothing.
        last = np.maximum((solved.duration > 0).sum(axis=1, keepdims=True) - 1, 0)
        steps = np.minimum(np.arange(solved.time.shape[1]), last)
        flowing = (solved.flow[:, :, links] != 0).transpose(0, 2, 1)
        return Runs(
            pumps=tuple(network.links.ids[link] for link in links),
            running=np.take_along_axis(flowing, steps[:, None], axis=2),
            time=solved.time[:, None],
            end=network.times.duration,
            ran_before=np.where(network.links.is_open[links], np.inf, 0.0),
        )

    def starting(self, around_the_clock: bool) -> Bools:
        return self.running & ~self._previous(around_the_clock)

    def starts(self, around_the_clock: bool) -> Ints:
        """Shape (candidates, pumps)."""
        return np.asarray(self.starting(around_the_clock).sum(axis=2))

    def spells(self, running: bool, around_the_clock: bool) -> Floats:
        """At each step, the length of the spell on (or off) that ends there; otherwise infinity."""
        previous = self._previous(around_the_clock)
        switched = self.running != previous
        latest = np.maximum.accumulate(np.where(switched, self.time, -np.inf), axis=2)
        if around_the_clock:
            first = latest[..., -1:] - self.end
        else:
            first = np.where(self.ran_before > 0, -self.ran_before, -np.inf)[:, None]
        began = np.maximum(_after(-np.inf, latest), first)
        return np.where(switched & (previous == running), self.time - began, np.inf)

    def _previous(self, around_the_clock: bool) -> Bools:
        before = self.running[..., -1] if around_the_clock else self.ran_before > 0
        return _after(before, self.running)


def _after(first: float | Bools, values: NDArray[_Scalar]) -> NDArray[_Scalar]:
    """The values one step later, with `first` in the place that this frees."""
    shifted = np.empty_like(values)
    shifted[..., 0], shifted[..., 1:] = first, values[..., :-1]
    return shifted
