"""Settings by sequential linear programming, for many independent problems at once.

Slopes come from the simulator, by nudging each valve in turn, so they hold for any network that
it can solve. A valve that is fully open or shut stays so while the others are nudged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Floats, Ints
from wdnopt_numerics.differences import one_at_a_time, slopes
from wdnopt_numerics.simplex import minimise

_OPEN_DROP, _SHUT_FLOW = 3e-3, 1e-6
_FIRST_RADIUS, _SETTLED = 40.0, 4e-3
_BREACH_PRICE = 100.0
_CLEAR = 0.5
"""How far a setting ends from the outlet pressure of a valve that is fully open or shut."""


@dataclass(frozen=True, eq=False)
class Response:
    """Arrays of shape (trials, problems, ...), each over the steps that share the settings."""

    value: Floats
    """To be minimised, in metres of pressure; infinite where the hydraulics fail."""
    spare: Floats
    """By limit and element, in metres or their like."""
    flow: Floats
    """By valve, the greatest; as is `drop`."""
    drop: Floats
    lowest: Floats
    """By valve, the outlet pressure; as is `highest`."""
    highest: Floats

    def at(self, rows: Ints | Bools) -> "Response":
        """Some problems of the first trial."""
        return Response(**{name: values[0, rows] for name, values in vars(self).items()})

    @property
    def is_open(self) -> Bools:
        is_reversed = (self.drop < -_OPEN_DROP) & (self.flow < _SHUT_FLOW)
        return np.asarray((self.drop < _OPEN_DROP) & ~is_reversed)

    @property
    def is_shut(self) -> Bools:
        return np.asarray((self.flow < _SHUT_FLOW) & ~self.is_open)


Respond = Callable[[Ints, Floats], Response]
"""Takes some of the problems, and their settings in the shape (trials, problems, valves)."""


@dataclass(frozen=True)
class Tuner:
    low: float
    high: float
    iterations: int
    tolerance: float = 0.0
    """A breach this small is not held against a design."""
    margin: float = 2e-3
    nudge: float = 0.02
    noise: float = 2e-3
    """A limit that changes by less than this share of a nudge is taken as untouched."""
    resolution: float = 0.0
    """Settings are rounded by more than this in the end, so a shorter step is not taken."""

    def tune(
        self, respond: Respond, start: Floats, must_stop: Callable[[], bool]
    ) -> tuple[Floats, Floats]:
        """The best settings found for each problem, and their value with a price on breaches."""
        count = len(start)
        settings, best, merit = start.copy(), start.copy(), np.full(count, np.inf)
        radius, last = np.full(count, _FIRST_RADIUS), np.zeros_like(start)
        going = np.arange(count)
        for iteration in range(self.iterations + 1):
            now = respond(going, settings[None, going]).at(np.arange(len(going)))
            breach = (-now.spare - self.tolerance).clip(min=0).sum(axis=1)
            own = np.nan_to_num(now.value + _BREACH_PRICE * breach, nan=np.inf, posinf=np.inf)
            is_better = own < merit[going]
            best[going[is_better]] = self._cleared(now, settings[going])[is_better]
            merit[going[is_better]] = own[is_better]
            if iteration == self.iterations or not start.size or must_stop():
                break
            step = (best[going] - settings[going]) / 2
            varies = now.is_open & (now.highest - now.lowest > self.nudge) & (iteration == 0)
            is_sound = np.isfinite(own) & ~varies.any(axis=1)
            # Over several steps, a nudge from fully open would act in just one of them.
            step = np.where(varies, now.lowest - self.nudge - settings[going], step * ~varies)
            moved = np.abs(np.nan_to_num(step))
            if is_sound.any():
                rows = going[is_sound]
                here = Response(**{name: a[is_sound] for name, a in vars(now).items()})
                target, change = self._step(respond, rows, settings[rows], here, radius[rows])
                step[is_sound], moved[is_sound] = target - settings[rows], np.abs(change)
                turns = ((change * last[rows]).sum(axis=1) < 0) & ~is_better[is_sound]
                radius[rows[turns]] = np.abs(last[rows[turns]]).max(axis=1) / 2
                last[rows] = change
            settings[going] = np.clip(settings[going] + np.nan_to_num(step), self.low, self.high)
            least = np.where(breach > 0, 1e-4, _SETTLED).clip(min=self.resolution)
            going = going[moved.max(axis=1, initial=0) > least]
            if not len(going):
                break
        return best, merit

    def _cleared(self, now: Response, settings: Floats) -> Floats:
        settings = np.where(now.is_shut, now.lowest - _CLEAR, settings)
        return np.where(now.is_open, now.highest + _CLEAR, settings).clip(self.low, self.high)

    def _step(
        self, respond: Respond, problems: Ints, settings: Floats, now: Response, radius: Floats
    ) -> tuple[Floats, Floats]:
        """The next settings, and by how much each valve's own move raises its outlet pressure."""
        is_open, is_shut, valves = now.is_open, now.is_shut, settings.shape[1]
        level = np.where(is_open, now.highest, np.where(is_shut, now.lowest, settings))
        held = np.where(is_open, self.high, np.where(is_shut, self.low, settings))
        nudge = np.where(is_shut, self.nudge, -self.nudge)
        nudged = respond(problems, one_at_a_time(held, np.arange(valves), (level + nudge).T))
        is_known = np.isfinite(nudged.value).T

        def slopes_of(name: str) -> Floats:
            """Shape (problems, valves, ...): the change for each metre that a valve is raised."""
            found = slopes(getattr(nudged, name), getattr(now, name), nudge)
            return np.where(is_known[..., None], found, 0.0)

        cost, spare, flow, drop = map(slopes_of, ("value", "spare", "flow", "drop"))
        spare[np.abs(spare) < self.noise] = 0
        acts = spare.any(axis=2) | (np.abs(cost[..., 0]) > 1e-6)
        low = np.where(is_shut | ~acts, 0, np.clip(self.low - level, -radius[:, None], 0))
        high = np.where(is_open | ~acts, 0, np.clip(self.high - level, 0, radius[:, None]))
        # A breach that the valves cannot mend must not excuse others.
        most = (np.maximum(spare, 0) * high[..., None] + np.minimum(spare, 0) * low[..., None]).sum(
            1
        )
        least = np.minimum(self.margin - now.spare, 0.9 * most)
        per_flow = 1 / np.maximum(now.flow, 1e-4)
        regulates = ~(is_open | is_shut)
        across = np.concatenate([flow * per_flow[:, None], drop], axis=2)
        change = _elastic(
            cost[..., 0], low, high, spare, least,
            across * np.tile(regulates, 2)[:, None],
            -np.hstack([now.flow * per_flow, now.drop]).clip(min=0),
        )  # fmt: skip

        def predicted(slope: Floats) -> Floats:
            return np.asarray((change[:, None] @ slope)[:, 0])

        outlet = np.where(is_open, predicted(slopes_of("highest")), predicted(slopes_of("lowest")))
        target = level + np.where(regulates, change, outlet)
        rests = np.abs(change) < 1e-4
        opens = np.where(regulates, now.drop + predicted(drop) < 1e-5, is_open & rests)
        shuts = np.where(regulates, (now.flow + predicted(flow)) * per_flow < 1e-5, is_shut & rests)
        return np.where(opens, self.high, np.where(shuts, self.low, target)), change


def _elastic(
    cost: Floats,
    low: Floats,
    high: Floats,
    soft: Floats,
    soft_least: Floats,
    hard: Floats,
    hard_least: Floats,
) -> Floats:
    """One more variable, at a high price, lets every soft row fall short by as much."""
    ones = np.ones((len(cost), 1))
    rows = np.concatenate([soft, hard], axis=2)
    relief = np.broadcast_to(
        np.arange(rows.shape[2]) < soft.shape[2], (len(cost), 1, rows.shape[2])
    )
    return minimise(
        np.hstack([cost, 10 * _BREACH_PRICE * ones]),
        np.concatenate([rows, relief], axis=1),
        np.hstack([soft_least, hard_least]),
        np.hstack([low, 0 * ones]),
        np.hstack([high, 1e6 * ones]),
    )[:, :-1]
