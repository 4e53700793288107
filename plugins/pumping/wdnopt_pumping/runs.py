"""When pumps run: their starts, and how long each spell on or off lasts."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import DAY, Batch, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Runs:
    """Around the clock, the period repeats, so its last step comes before its first."""

    pumps: tuple[str, ...]
    running: Bools
    """Shape (candidates, pumps, steps)."""
    time: Floats
    """When each step begins, in the shape (steps,) or (candidates, 1, steps)."""
    end: float
    ran_before: Floats
    """By pump, the seconds that it has been running when the period begins; 0 if it is off."""
    is_settled: bool = False
    """If so, the period is many days that do not repeat, and starts are those of the busiest."""

    @staticmethod
    def simulated(batch: Batch, links: Ints) -> "Runs":
        """A pump runs while water flows through it."""
        network, solved = batch.network, batch.hydraulics
        # The state at the very end lasts no time, and starts nothing.
        last = np.maximum((solved.duration > 0).sum(axis=1, keepdims=True) - 1, 0)
        steps = np.minimum(np.arange(solved.time.shape[1]), last)
        flowing = (solved.flow_in(links) != 0).transpose(0, 2, 1)
        return Runs(
            pumps=tuple(network.links.ids[link] for link in links),
            running=np.take_along_axis(flowing, steps[:, None], axis=2),
            time=solved.time[:, None],
            end=network.times.duration,
            ran_before=np.where(network.links.is_open[links], np.inf, 0.0),
            is_settled=batch.task.warm_up > 0,
        )

    def starting(self, around_the_clock: bool) -> Bools:
        return self.running & ~self._previous(around_the_clock)

    def starts(self, around_the_clock: bool) -> Ints:
        """Shape (candidates, pumps)."""
        starting = self.starting(around_the_clock)
        if not self.is_settled:
            return np.asarray(starting.sum(axis=2))
        day = self.time // DAY
        days = range(int(self.end // DAY))
        return np.asarray(np.max([(starting & (day == each)).sum(axis=2) for each in days], axis=0))

    def spells(self, running: bool, around_the_clock: bool) -> Floats:
        """At each step, the length of the spell on (or off) that ends there; otherwise infinity."""
        spells = np.full(self.running.shape, np.inf)
        cells, lengths = self.ended(running, around_the_clock)
        spells.put(cells, lengths)
        return spells

    def ended(self, running: bool, around_the_clock: bool) -> tuple[Ints, Floats]:
        """The same, as the flat index of each such step and the length."""
        _, pumps, steps = self.running.shape
        cells = np.flatnonzero(self.running != self._previous(around_the_clock))
        row, step = np.divmod(cells, steps)
        time = self.time[step] if self.time.ndim == 1 else self.time[row // pumps, 0, step]
        began, is_first = np.roll(time, 1), np.diff(row, prepend=-1) > 0
        if around_the_clock and not self.is_settled:
            began[is_first] = time[np.roll(is_first, -1)] - self.end
        else:
            before = np.where(self.ran_before > 0, -self.ran_before, -np.inf)
            began[is_first] = before[row[is_first] % pumps]
        wanted = self.running.take(cells) != running
        return cells[wanted], (time - began)[wanted]

    def _previous(self, around_the_clock: bool) -> Bools:
        previous = np.empty_like(self.running)
        previous[..., 1:] = self.running[..., :-1]
        repeats = around_the_clock and not self.is_settled
        previous[..., 0] = self.running[..., -1] if repeats else self.ran_before > 0
        return previous
