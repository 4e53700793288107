"""A surrogate of each step, fitted to simulations: where given tank levels and pumps lead."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Batch, Bools, Context, EnergyBill, Floats, Ints
from wdnopt_pumping.timetable import Timetable

_MOST_SAMPLES = 400
_AT_LIMIT = 1e-6
_NO_LIMIT = 1e3
_DAMPING = 0.01


@dataclass(frozen=True, eq=False)
class Forecast:
    """Of one step, for each of several starting levels."""

    levels: Floats
    cost: Floats
    spare: Floats
    """The least head to spare against the study's limits; negative if a tank would be shut."""
    doubt: Floats
    """How far the starting levels are from any that were simulated."""


class Surrogate:
    """A forecast is the outcome of the nearest sample, moved along the samples' common slope."""

    def __init__(self, context: Context, timetable: Timetable) -> None:
        network = context.network
        self._times = timetable.times
        self._tanks = np.array([tank.node for tank in network.tanks])
        self._floor = network.nodes.elevation[self._tanks]
        self.low = np.array([tank.min_level for tank in network.tanks])
        self.high = np.array([tank.max_level for tank in network.tanks])
        self._lower, self._upper = context.bounds("head")
        self._price_times = np.arange(0, timetable.end, np.gcd(network.times.pattern_step, 300))
        prices = EnergyBill.prices(network, self._price_times)
        self._prices = prices if prices.any() else np.ones_like(prices)
        # By step and duty: rows of the levels before, then the levels after, cost and spare.
        self._samples: dict[tuple[int, int], list[Floats]] = {}

    def learn(self, batch: Batch, duties: Ints) -> None:
        """`duties` has shape (candidates, steps), and is equal where the pumping is the same."""
        for candidate in np.flatnonzero(batch.hydraulics.converged).tolist():
            for step, sample in enumerate(self._samples_of(batch, candidate)):
                self._samples.setdefault((step, int(duties[candidate, step])), []).append(sample)

    def forecast(self, step: int, duty: int, levels: Floats) -> Forecast | None:
        """None if this duty was never seen to run in this step with the tanks open."""
        if (step, duty) not in self._samples:
            return None
        tanks = len(self._tanks)
        samples = _latest_distinct(np.array(self._samples[step, duty]), tanks)
        self._samples[step, duty] = list(samples)
        is_sound = np.isfinite(samples[:, -1])
        if not is_sound.any():
            return None
        before, outcome = np.hsplit(samples[is_sound], [tanks])
        outcome[:, :tanks] -= before
        nearest, doubt = _nearest(levels, before)
        predicted = outcome[nearest] + (levels - before[nearest]) @ _slopes(before, outcome)
        if not is_sound.all():
            predicted[_nearest(levels, samples[~is_sound, :tanks])[1] < doubt / 4, -1] = -np.inf
        return Forecast(levels + predicted[:, :tanks], predicted[:, -2], predicted[:, -1], doubt)

    def _samples_of(self, batch: Batch, candidate: int) -> Floats:
        solved = batch.hydraulics
        time, head = solved.time[candidate], solved.head[candidate]
        levels = head[:, self._tanks] - self._floor
        prices = self._prices[np.searchsorted(self._price_times, time, side="right") - 1]
        cost = (solved.pump_power[candidate] * prices).sum(axis=1) * solved.duration[candidate]
        running_totals = np.column_stack([levels, cost.cumsum() - cost])
        at_times = np.array([np.interp(self._times, time, each) for each in running_totals.T]).T

        spare = np.minimum(head - self._lower, self._upper - head).min(axis=1, initial=_NO_LIMIT)
        shut: Bools = ((levels < self.low + _AT_LIMIT) | (levels > self.high - _AT_LIMIT)).any(
            axis=1
        )
        spare[shut & (time > 0)] = -np.inf
        first_states = np.searchsorted(time, self._times[:-1], side="right") - 1
        least_spare = np.minimum.reduceat(spare, first_states)
        levels, costs = at_times[:, :-1], np.diff(at_times[:, -1])
        return np.column_stack([levels[:-1], levels[1:], costs, least_spare])


def _latest_distinct(samples: Floats, tanks: int) -> Floats:
    _, last = np.unique(samples[::-1, :tanks].round(4), axis=0, return_index=True)
    return samples[::-1][np.sort(last)[:_MOST_SAMPLES]][::-1]


def _nearest(points: Floats, samples: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest sample and its distance."""
    centre = samples.mean(axis=0)
    these, those = (points - centre).astype(np.float32), (samples - centre).astype(np.float32)
    closeness = these @ those.T
    closeness -= (those**2).sum(axis=1) / 2
    nearest = closeness.argmax(axis=1)
    return nearest, np.linalg.norm(points - samples[nearest], axis=1)


def _slopes(before: Floats, outcome: Floats) -> Floats:
    """By least squares, damped so that a few samples give no wild slope."""
    spread = before - before.mean(axis=0)
    damped = spread.T @ spread + _DAMPING * np.eye(before.shape[1])
    return np.asarray(np.linalg.solve(damped, spread.T @ (outcome - outcome.mean(axis=0))))
