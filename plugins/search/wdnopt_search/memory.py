"""Remembering scores where simulations are dear, since a cold chain repeats its moves."""

import numpy as np

from wdnopt_core import Choices, Floats, Search, State

_DEAR_RATE = 20_000
_SLOTS, _SLOT_SHIFT = 2**16, np.uint64(48)


class Memory:
    """A table of fixed size, by a 64-bit hash of the design. A newcomer takes an occupied slot."""

    def __init__(self, search: Search, state: State) -> None:
        self._search = search
        slots = _SLOTS if search.context.rate < _DEAR_RATE else 0
        self._keys = np.array(state.get("memory_keys", np.zeros(slots, np.uint64)))
        self._scores = np.array(state.get("memory_scores", np.zeros((slots, 2))))
        self._mixers = np.random.default_rng(0).integers(
            2**64, size=len(search.space), dtype=np.uint64
        )

    def state(self) -> State:
        return {"memory_keys": self._keys, "memory_scores": self._scores}

    def score(self, choices: Choices, most: int) -> tuple[Floats, Floats]:
        """The first objective and the violation, for as many rows as `most` evaluations cover."""
        if not len(self._keys):
            scores = self._search.evaluate(choices[:most])
            return scores.objectives[:, 0], scores.violation
        keys = (choices.astype(np.uint64) + 1) @ self._mixers
        distinct, first = np.unique(keys, return_index=True)
        unknown = np.sort(first[self._keys[distinct >> _SLOT_SHIFT] != distinct])
        keys = keys[: unknown[most]] if len(unknown) > most else keys
        keys, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        slots = keys >> _SLOT_SHIFT
        known, new = self._scores[slots], self._keys[slots] != keys
        if new.any():
            scores = self._search.evaluate(choices[first[new]])
            known[new] = np.column_stack([scores.objectives[:, 0], scores.violation])
            # A candidate past the budget has no score to remember.
            kept = new & np.isfinite(known[:, 1])
            self._keys[slots[kept]], self._scores[slots[kept]] = keys[kept], known[kept]
        return known[inverse, 0], known[inverse, 1]
