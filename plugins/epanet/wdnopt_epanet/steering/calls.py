"""Toolkit calls that are made ready for a whole batch, so that a candidate costs only C calls."""

import operator
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_epanet.toolkit import Call, ToolkitError

Queues = list[list[Call]]
"""For each candidate, the calls that turn the one before it into it."""


def make(calls: Iterable[Call]) -> None:
    if error := max(map(operator.call, calls), default=0):
        raise ToolkitError(error)


class Tracker:
    """The values that the project holds for some levers, and the calls that change one."""

    def __init__(self, held: NDArray[Any], calls_for: Callable[[int, Any], list[Call]]) -> None:
        """NaN is unlike any value, so it is set at once, and is then the same to the last bit."""
        self._held = held
        self._calls_for = lru_cache(maxsize=2**16)(calls_for)

    def queue(self, rows: NDArray[Any], queues: Queues) -> None:
        """`rows` has shape (candidates, levers)."""
        changed = rows != np.concatenate([self._held[None], rows[:-1]])
        self._held, calls_for = rows[-1].copy(), self._calls_for
        candidates, columns = changed.nonzero()
        values = rows[changed].tolist()
        for candidate, column, value in zip(
            candidates.tolist(), columns.tolist(), values, strict=True
        ):
            queues[candidate] += calls_for(column, value)


def unset(count: int) -> NDArray[np.float64]:
    return np.full(count, np.nan)


def filled(own: NDArray[Any], count: int, columns: Any, decided: NDArray[Any] | None) -> Any:
    """A row of the network's own values for each candidate, with what it decides filled in."""
    rows = np.tile(own, (count, 1))
    if decided is not None:
        rows[:, columns] = decided
    return rows
