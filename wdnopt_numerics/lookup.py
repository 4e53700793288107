"""Reading a table by variable and option, for a batch of designs.

NumPy takes nearly as long over this as the engine takes to solve a small network, so large batches
are read by compiled loops. Both ways give the same numbers.
An option out of range reads the last entry.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Choices, Floats
from wdnopt_numerics.loops import Loop

__all__ = ["entries", "totals"]

Number = TypeVar("Number", bound=np.floating)


def entries(table: NDArray[Number], choices: Choices) -> NDArray[Number]:
    """Shape (variables, candidates): the entry for each chosen option."""
    if _fill_entries.is_quick_for(_cells(table, choices)):
        found = np.empty(choices.shape[::-1], table.dtype)
        _fill_entries(table, np.ascontiguousarray(choices), found)
        return found
    options = np.minimum(choices.T.astype(np.uint16), table.shape[1] - 1)
    return np.asarray(table[np.arange(len(table))[:, None], options])


def totals(table: Floats, choices: Choices) -> Floats:
    """Each candidate's sum of `entries`, taken in the order of the variables."""
    found = np.zeros(len(choices))
    if _add_entries.is_quick_for(_cells(table, choices)):
        _add_entries(table, np.ascontiguousarray(choices), found)
    elif choices.size:
        found += entries(table, choices).cumsum(axis=0)[-1]
    return found


def _cells(table: NDArray[Number], choices: Choices) -> int:
    if choices.shape[1:] != table.shape[:1]:
        raise ValueError(f"choices need the shape (candidates, {len(table)}), not {choices.shape}")
    return choices.size


@Loop
def _fill_entries(table: NDArray[Any], choices: Choices, found: NDArray[Any]) -> None:
    last = np.uint16(table.shape[1] - 1)
    for variable in range(len(table)):
        for row in range(len(choices)):
            found[variable, row] = table[variable, min(np.uint16(choices[row, variable]), last)]


@Loop
def _add_entries(table: Floats, choices: Choices, found: Floats) -> None:
    last = np.uint16(table.shape[1] - 1)
    for variable in range(len(table)):
        for row in range(len(choices)):
            found[row] += table[variable, min(np.uint16(choices[row, variable]), last)]
