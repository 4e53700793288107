"""The short way to write a plan: named variables, each with a list of options."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wdnopt_core.arrays import Choices, Floats
from wdnopt_core.errors import InputError, listing, suggest
from wdnopt_core.inputs.quantity import Quantity
from wdnopt_core.interfaces.problem import Designs, Plan, Space
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Settings
from wdnopt_core.model.units import Dimension

_MOST_OPTIONS = 2**15 - 1


def grid(low: float, high: float, step: float) -> list[float]:
    """Options from `low` to `high`, both included, and `step` apart but for the last.

    >>> grid(20, 30, 4)
    [20.0, 24.0, 28.0, 30.0]
    """
    if step <= 0 or high < low:
        raise InputError("a range needs a step above zero, and must not end below its start.")
    count = math.ceil((high - low) / step - 1e-9)
    if count >= _MOST_OPTIONS:
        raise InputError(f"this range has more than {_MOST_OPTIONS:,} steps. Make them larger.")
    return [float(f"{value:.12g}") for value in (*(low + step * np.arange(count)), high)]


class GridPlan(Plan):
    """A plan whose options are numbers in SI, or words. A subclass gives `edits`, and `cost`.

    That is enough: each candidate's file is then written and opened, which is slow. To be fast,
    set `levers` too, and give `settings`.
    """

    def __init__(
        self,
        network: Network,
        options: Mapping[str, Sequence[float | str]],
        dimension: Dimension | None = None,
    ) -> None:
        """`dimension` is that of the numbers, so that a spec's `design` may give them a unit."""
        if not options or not all(map(len, options.values())):
            raise InputError("there is nothing to choose from. Name an element and its options.")
        self.network = network
        self._options = {name: list(each) for name, each in options.items()}
        self._dimension = dimension
        sizes = np.array([len(each) for each in options.values()], np.intp)
        self._numbers = np.full((len(sizes), sizes.max()), np.nan)
        for row, each in zip(self._numbers, options.values(), strict=True):
            row[: len(each)] = [np.nan if isinstance(option, str) else option for option in each]
        self.space = Space(sizes, np.isfinite(self._numbers).sum(axis=1) > sizes / 2)

    def values(self, choices: Choices) -> Floats:
        """The chosen numbers, shape (candidates, variables). A word gives NaN."""
        return np.asarray(self._numbers[np.arange(len(self.space)), choices])

    def cost(self, choices: Choices) -> Floats:
        """What each candidate costs to build."""
        return np.zeros(len(choices))

    def settings(self, choices: Choices) -> Settings:
        """The positions of the levers, if the plan has any."""
        return Settings.unchanged(len(choices))

    def decode(self, choices: Choices) -> Designs:
        return Designs(self.settings(choices), self.cost(choices))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        """Each variable's chosen option, by name."""
        chosen = zip(self._options.items(), choice.tolist(), strict=True)
        return {name: _plain(options[number]) for (name, options), number in chosen}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        for name in sorted(decisions.keys() - self._options.keys()):
            message = f"this problem does not decide {name!r}. {suggest(name, self._options)}"
            raise InputError(message, place=(name,))
        if missing := [name for name in self._options if name not in decisions]:
            raise InputError(f"the design says nothing of these: {listing(missing)}. Add them.")
        rows = enumerate(self._options)
        return np.array([self._find(row, name, decisions[name]) for row, name in rows], np.int16)

    def _find(self, row: int, name: str, given: Any) -> int:
        options, units = self._options[name], self.network.units
        if given in options:
            return options.index(given)
        try:
            # A result's numbers are SI. A spec's are text, in the file's unit if they have none.
            if isinstance(given, str) and self._dimension:
                given = Quantity.parse(given, self._dimension).si(units)
            near = np.isclose(self._numbers[row], float(given), rtol=1e-4, atol=0)
        except (TypeError, ValueError):
            near = np.zeros(1, np.bool_)
        if not near.any():
            shown = (o if isinstance(o, str) else units.show(o, self._dimension) for o in options)
            raise InputError(
                f"this is not an option. Choose from: {listing(shown)}.", place=(name,)
            )
        return int(np.nanargmin(np.abs(self._numbers[row] - float(given))))


def _plain(option: Any) -> Any:
    return option.item() if isinstance(option, np.generic) else option
