"""The variables of a plan in phases, in which each option is a size and a stage."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wdnopt_core.arrays import Bools, Choices, Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.problem import Space
from wdnopt_core.phases.stages import Stage

_MOST_OPTIONS = 2**15 - 1


class Phasing:
    """Gives each variable of a plan a year.

    An *item* is a variable of the plan without phases, and a *size* is one of its options. Each
    item has a variable in every branch, whose options run by size and then from the latest stage to
    the earliest. An item gets one work at most, so a work in the shared phases overrules those of
    the futures. An item with no idle size gets its size in the first stage.

    Args:
        space: That of the plan without phases.
        idle_size: By item, as `Plan.idle_options` gives it.
        stages: The shared ones, then each future's.
    """

    NEVER: ClassVar[int] = -1
    """The stage of a work that is not built, and the idle size of an item that has none."""

    def __init__(self, space: Space, idle_size: Ints, stages: Sequence[Stage]) -> None:
        self.stages, self.size_count, self.idle_size = stages, space.sizes, idle_size
        self.item_count = len(space)
        self.branch_of = np.array([stage.branch for stage in stages])
        self.branch_count = int(self.branch_of.max()) + 1
        self.budgets = np.array([stage.budget for stage in stages])
        self.has_budgets = bool(np.isfinite(self.budgets).any())
        self.item: Ints = np.tile(np.arange(len(space)), self.branch_count)
        """By variable, as is `branch`."""
        self.branch: Ints = np.arange(self.branch_count).repeat(len(space))
        can_wait = (idle_size != self.NEVER)[self.item]
        self._first = np.searchsorted(self.branch_of, self.branch)
        self._years = np.where(can_wait, np.bincount(self.branch_of)[self.branch], 1)
        sizes = (space.sizes[self.item] - 1) * self._years + 1
        sizes[~can_wait & (self.branch > 0)] = 1
        if (width := int(sizes.max(initial=1))) > _MOST_OPTIONS:
            raise InputError("there are too many options for so many phases. Offer fewer places.")
        self.space = Space(sizes, space.ordered[self.item])
        self.idle: Choices = (idle_size[self.item].clip(min=0) * self._years).astype(np.int16)
        self._row_starts = np.arange(len(sizes), dtype=np.intp) * width

        option = np.minimum(np.arange(width), sizes[:, None] - 1)
        years, idle = self._years[:, None], self.idle[:, None]
        size, earlier = np.divmod(option + (years - 1) * (option > idle), years)
        is_idle = (option == idle) & (can_wait | (self.branch > 0))[:, None]
        self.size: Ints = size
        """By variable and option, as is `stage`. A short row repeats its last option."""
        self.stage: Ints = np.where(is_idle, self.NEVER, self._first[:, None] + years - 1 - earlier)

    def option(self, variable: ArrayLike, size: ArrayLike, stage: ArrayLike) -> Choices:
        """The option with this size and stage. Where there is none, it gives the nearest."""
        variable = np.asarray(variable, np.intp)
        years, idle = self._years[variable], self.idle_size[self.item[variable]]
        size = np.minimum(size, self.size_count[self.item[variable]] - 1).astype(np.intp)
        earlier = years - 1 - np.clip(stage - self._first[variable], 0, years - 1)
        option = size * years + np.where(size == idle, 0, earlier) - (years - 1) * (size > idle)
        return np.asarray(np.minimum(option, self.space.sizes[variable] - 1), np.int16)

    def at_once(self, sizes: Choices | Ints) -> Choices:
        """Designs of the plan without phases, with every work in the first stage."""
        choices = np.tile(self.idle, (*sizes.shape[:-1], 1))
        choices[..., : self.item_count] = self.option(np.arange(self.item_count), sizes, 0)
        return choices

    def pick(self, table: NDArray[Any], choices: Choices) -> NDArray[Any]:
        """From a table by variable and option, the chosen entries."""
        return table.take(choices + self._row_starts)

    def effective(self, choices: Choices) -> Choices:
        """With no work that is overruled."""
        if self.branch_count == 1:
            return choices
        is_overruled = np.tile(self._is_shared(choices), self.branch_count)
        is_overruled[..., : self.item_count] = False
        return np.where(is_overruled, self.idle, choices)

    def on_branch(self, table: NDArray[Any], choices: Choices, branch: int) -> NDArray[Any]:
        """As `pick`, but by item: for the work that it gets in one future."""
        picked, count = self.pick(table, choices), self.item_count
        shared, own = picked[..., :count], picked[..., branch * count :][..., :count]
        return np.where(self._is_shared(choices), shared, own) if branch else shared

    def stands_in(self, number: int) -> Bools:
        """By variable and option: whether its work is built by this stage."""
        built = [self.stages[number].follows(each) for each in self.stages]
        return np.asarray(np.array([*built, False])[self.stage])

    def sizes_in(self, number: int) -> Choices:
        """By variable and option: the item's size in this stage."""
        idle = self.idle_size[self.item, None].clip(min=0)
        return np.where(self.stands_in(number), self.size, idle).astype(np.int16)

    def _is_shared(self, choices: Choices) -> Bools:
        count = self.item_count
        is_work = choices[..., :count] != self.idle[:count]
        return np.asarray(is_work | (self.idle_size == self.NEVER))
