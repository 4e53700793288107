"""Changes to a timetable that an operator would try, made for a whole batch at once."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from wdnopt_core import Choices, Floats
from wdnopt_pumping.runs import Runs
from wdnopt_pumping.timetable import Timetable

Rule = Callable[[Runs], Floats]
"""By how much each candidate breaks a limit on switching."""

_ROUNDS = (1, 3, 12)


class Moves:
    """A move that breaks the rules further is drawn again, since it is not worth a simulation."""

    def __init__(
        self, timetable: Timetable, rules: Sequence[Rule], twins: Sequence[Sequence[int]] = ()
    ) -> None:
        """`twins` are the groups of identical pumps, each with its duty pump first."""
        self._timetable, self._rules, self.twins = timetable, rules, twins
        self._top = np.array([len(speeds) - 1 for speeds in timetable.speeds], np.int16)
        # With no rules, it makes no difference which twin runs.
        pairs = [pair for group in twins for pair in combinations(group, 2) if rules]
        self._pairs = np.array(pairs, np.intp).reshape(-1, 2)

    def breach(self, tables: Choices) -> Floats:
        runs = self._timetable.runs(tables)
        return sum((rule(runs) for rule in self._rules), np.zeros(len(tables)))

    def duty_first(self, tables: Choices) -> Choices:
        """The same pumping, with the longer hours on the duty pump of each group of twins."""
        ordered = tables.copy()
        for group in map(list, self.twins):
            own = tables[:, group]
            if self._rules:
                order = np.argsort(-np.count_nonzero(own, axis=2), axis=1, kind="stable")
                ordered[:, group] = own[np.arange(len(own))[:, None], order]
            else:
                ordered[:, group] = -np.sort(-own, axis=1)
        return ordered

    def neighbours(self, tables: Choices, rng: np.random.Generator) -> Choices:
        from wdnopt_pumping.spells import change

        moved, allowed = tables.copy(), self.breach(tables)
        waiting = np.ones(len(tables), np.bool_)
        for tries in _ROUNDS:
            rows = np.flatnonzero(waiting).repeat(tries)
            tried = np.ascontiguousarray(tables[rows], np.int16)
            change(tried, self._top, self._pairs, rng)
            tried = self.duty_first(tried)
            good = (tried != tables[rows]).any(axis=(1, 2)) & (self.breach(tried) <= allowed[rows])
            moved[rows[good]], waiting[rows[good]] = tried[good], False
            if not waiting.any():
                break
        # Where the rules leave no small move, one pump is switched fully on or off.
        for row in np.flatnonzero(waiting):
            pump = rng.integers(len(self._top))
            moved[row, pump] = 0 if tables[row, pump, 0] else self._top[pump]
        return moved
