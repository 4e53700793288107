"""The variables of a plan in phases, in which each option is a size and a stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Bools, Choices, Floats, Ints, Space
from wdnopt_sizing.phases.stages import Stage
from wdnopt_sizing.variables import Variable

NEVER = -1


class Timetable:
    """A *pipe* is a variable of the sizing plan, and a *size* is one of that variable's options.

    Each pipe has a variable in every branch. It gets one work at most, so a work in the shared
    phases overrules those of the futures. A pipe that cannot be left gets its work at once.
    """

    def __init__(self, pipes: Sequence[Variable], prices: Floats, stages: Sequence[Stage]) -> None:
        self.stages, self.pipe_count = stages, len(pipes)
        self.branch_of = np.array([stage.branch for stage in stages])
        self.branch_count = int(self.branch_of.max()) + 1
        self.size_count = np.array([len(pipe.options) for pipe in pipes])
        self.idle_size = np.array([_idle_size(pipe) for pipe in pipes])
        rows = [
            _options(count, idle, np.flatnonzero(self.branch_of == branch).tolist())
            for branch in range(self.branch_count)
            for count, idle in zip(self.size_count.tolist(), self.idle_size.tolist(), strict=True)
        ]
        sizes = np.array([len(row) for row in rows])
        self.space = Space(sizes, np.ones(len(sizes), np.bool_))
        width = int(sizes.max())
        table = np.array([row + row[-1:] * (width - len(row)) for row in rows])
        self.size: Ints = table[..., 0]
        """By variable and option, as are `stage`, `price` and `value`."""
        self.stage: Ints = table[..., 1]
        self.pipe: Ints = np.arange(len(rows)) % len(pipes)
        self.price = np.where(self.stage == NEVER, 0.0, prices[self.pipe[:, None], self.size])
        self.value = self.price * np.array([stage.weight for stage in stages])[self.stage]
        carbon = np.zeros_like(prices)
        for row, pipe in zip(carbon, pipes, strict=True):
            row[: len(pipe.options)] = [sum(each.carbon for each in o) for o in pipe.options]
        # A last entry stands for `NEVER`.
        chance = np.array([*(stage.probability for stage in stages), 0.0])
        self._carbon = carbon[self.pipe[:, None], self.size] * chance[self.stage]
        self.idle: Choices = (self.stage == NEVER).argmax(axis=1).astype(np.int16)
        self.budgets = np.array([stage.budget for stage in stages])
        self.has_budgets = bool(np.isfinite(self.budgets).any())
        self._row_starts = np.arange(len(rows), dtype=np.int32) * width

        # What is no option, such as a later phase for a pipe that cannot wait, gets the nearest.
        self.option = np.empty((len(rows), prices.shape[1], len(stages)), np.int16)
        """By variable, size and stage."""
        for size in range(prices.shape[1]):
            for stage in range(len(stages)):
                distance = len(stages) * 2 * abs(self.size - size) + abs(self.stage - stage)
                self.option[:, size, stage] = distance.argmin(axis=1)

    def pick(self, table: NDArray[Any], choices: Choices) -> NDArray[Any]:
        """From a table by variable and option, the chosen entries."""
        return table.take(choices + self._row_starts)

    def is_shared_work(self, choices: Choices) -> Bools:
        """By design and pipe."""
        count = self.pipe_count
        return np.asarray((choices[..., :count] != self.idle[:count]) | (self.idle_size == NEVER))

    def effective(self, choices: Choices) -> Choices:
        """With no work that is overruled."""
        if self.branch_count == 1:
            return choices
        is_overruled = np.tile(self.is_shared_work(choices), self.branch_count)
        is_overruled[..., : self.pipe_count] = False
        return np.where(is_overruled, self.idle, choices)

    def on_branch(self, table: NDArray[Any], choices: Choices, branch: int) -> NDArray[Any]:
        """As `pick`, but by pipe: for the work that it gets in one future."""
        picked, count = self.pick(table, choices), self.pipe_count
        shared, own = picked[..., :count], picked[..., branch * count :][..., :count]
        return np.where(self.is_shared_work(choices), shared, own) if branch else shared

    def cost(self, choices: Choices) -> Floats:
        return np.asarray(self.pick(self.value, self.effective(choices)).sum(axis=-1))

    def carbon(self, choices: Choices) -> Floats:
        """Expected over the futures. It is not discounted."""
        return np.asarray(self.pick(self._carbon, self.effective(choices)).sum(axis=-1))

    def spending(self, choices: Choices) -> Floats:
        """By design and stage, before discounting."""
        choices = self.effective(choices)
        price, stage = self.pick(self.price, choices), self.pick(self.stage, choices)
        return np.stack([(price * (stage == s)).sum(axis=-1) for s in range(len(self.stages))], -1)

    def missing(self, choices: Choices) -> Floats:
        """By design and stage: what is spent over the budget."""
        over = self.spending(choices) - self.budgets
        return np.where(over > 1e-12 * self.budgets, over, 0.0)


def _idle_size(pipe: Variable) -> int:
    actions = [option[0].action for option in pipe.options]
    return next((actions.index(each) for each in ("leave", "omit") if each in actions), NEVER)


def _options(count: int, idle: int, stages: list[int]) -> list[tuple[int, int]]:
    """Pairs of a size and a stage: by capacity, and then from the latest to the earliest."""
    if idle == NEVER:
        return [(size, 0) for size in range(count)] if 0 in stages else [(0, NEVER)]
    return [(size, s) for size in range(count) for s in ([NEVER] if size == idle else stages[::-1])]
