"""Remembering scores where simulations are dear, since a cold chain repeats its moves."""

from collections.abc import Callable

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints, Scores, Search, State

Merit = Callable[[Floats, Floats], Floats]
"""Of the objectives and the violation. Less is better."""

_DEAR_RATE = 20_000
_SLOTS, _SLOT_SHIFT = 2**16, np.uint64(48)


class Memory:
    """A table of fixed size, by a 64-bit hash of the design. A newcomer takes an occupied slot."""

    def __init__(self, search: Search, state: State) -> None:
        self._search = search
        slots = _SLOTS if search.context.rate < _DEAR_RATE else 0
        self._keys = np.array(state.get("memory_keys", np.zeros(slots, np.uint64)))
        self._scores = np.array(state.get("memory_scores", np.zeros((slots, 2))))
        self._is_bound = np.array(state.get("memory_bounds", np.zeros(slots, np.bool_)))
        self._is_over_time = search.context.loading.extended
        self._has_bounds = self._is_over_time and search.case_count > 1
        self._mixers = np.random.default_rng(0).integers(
            2**64, size=len(search.space), dtype=np.uint64
        )

    def state(self) -> State:
        return {
            "memory_keys": self._keys,
            "memory_scores": self._scores,
            "memory_bounds": self._is_bound,
        }

    def score(self, choices: Choices, most: int, merit: Merit, ceiling: Floats) -> Scores:
        """For as many rows as `most` evaluations cover, in a study with one objective.

        A row whose merit is above its ceiling may get too low a violation.
        """
        if not len(self._keys):
            return self._evaluated(choices[:most], merit, ceiling)
        keys = (choices.astype(np.uint64) + 1) @ self._mixers
        keys, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        slots = keys >> _SLOT_SHIFT
        known, new = self._scores[slots], self._keys[slots] != keys
        highest = np.full(len(keys), -np.inf)
        np.maximum.at(highest, inverse, ceiling)
        new |= self._is_bound[slots] & (merit(known[:, :1], known[:, 1]) <= highest)
        # One design more than `most` would take a whole block of the evaluator's lanes.
        if np.count_nonzero(new) > most:
            inverse = inverse[: np.sort(first[new])[most]]
            new &= first < len(inverse)
        if new.any():
            rows = np.flatnonzero(new)
            if self._is_over_time:
                # Like designs switch at like times, so side by side they wait less for each other.
                rows = rows[_alike_together(choices[first[rows]])]
            scores = self._evaluated(choices[first[rows]], merit, highest[rows])
            known[rows] = np.column_stack([scores.objectives, scores.violation])
            # A candidate past the budget has no score to remember.
            kept = new & np.isfinite(known[:, 1])
            self._keys[slots[kept]], self._scores[slots[kept]] = keys[kept], known[kept]
            self._is_bound[slots[kept]] = (merit(known[:, :1], known[:, 1]) > highest)[
                kept
            ] & self._has_bounds
        return Scores(known[inverse, :1], known[inverse, 1])

    def _evaluated(self, choices: Choices, merit: Merit, ceiling: Floats) -> Scores:
        def is_wanted(bounds: Scores) -> Bools:
            return merit(bounds.objectives, bounds.violation) <= ceiling[: len(bounds)]

        evaluate = self._search.evaluate
        return evaluate(choices, is_wanted=is_wanted) if self._has_bounds else evaluate(choices)


def _alike_together(choices: Choices) -> Ints:
    """The rows in the order of their bytes."""
    whole_row = np.dtype((np.void, choices[0].nbytes))
    return np.argsort(np.ascontiguousarray(choices).view(whole_row).ravel(), kind="stable")
