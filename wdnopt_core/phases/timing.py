"""A design in phases, seen as a size for each item and the stages in which its work stands."""

from collections.abc import Callable

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.study import phased_parts

_TRIED_AT_ONCE = 16


class Timing:
    """Moves works in time, in any problem or list of problems.

    The *items* are the variables of all the problems without phases, in a row. `sizes` is a design
    of those. `stands` says, by stage and item, whether the item has its work by then.

    Args:
        plan: That of a study with `phases`.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._parts = plan, phased_parts(plan)
        phasings = [own.phasing for own, _ in self._parts]
        self.stages = phasings[0].stages
        self.follows: Bools = np.array([[s.follows(t) for t in self.stages] for s in self.stages])
        """By stage and stage: whether the second one's works stand in the first."""
        self.idle: Ints = np.concatenate([each.idle_size for each in phasings])
        """By item: its size with no work; or `Phasing.NEVER`, if it cannot wait."""
        self.size_count: Ints = np.concatenate([each.size_count for each in phasings])
        ends = np.cumsum([each.item_count for each in phasings])
        self._items = [
            slice(end - p.item_count, end) for p, end in zip(phasings, ends, strict=True)
        ]

    def read(self, choice: Choices) -> tuple[Choices, Bools]:
        """`sizes` and `stands`. Where futures give an item different sizes, the largest counts."""
        by_stage = np.hstack([own.standing(choice[at]) for own, at in self._parts])
        stands = (by_stage != self.idle) & (self.idle != Phasing.NEVER)
        largest = np.where(stands, by_stage, -1).max(axis=0)
        return np.where(largest < 0, by_stage[0], largest).astype(np.int16), stands

    def works(self, sizes: Choices) -> Ints:
        """The items that get a work which can wait."""
        return np.flatnonzero((sizes != self.idle) & (self.idle != Phasing.NEVER))

    def choices(self, sizes: Choices, stands: Bools) -> Choices:
        """The inverse of `read`, for one design or many. A work is built when it first stands."""
        found = []
        for (own, _), items in zip(self._parts, self._items, strict=True):
            phasing, size = own.phasing, sizes[..., items]
            can_wait = phasing.idle_size != Phasing.NEVER
            for branch in range(phasing.branch_count):
                stages = np.flatnonzero(phasing.branch_of == branch)
                there = stands[..., stages, items]
                variables = np.flatnonzero(phasing.branch == branch)
                option = phasing.option(variables, size, stages[there.argmax(axis=-2)])
                found.append(np.where(there.any(-2) | ~can_wait, option, phasing.idle[variables]))
        joined = np.concatenate(found, axis=-1).astype(np.int16)
        return np.concatenate([p.phasing.effective(joined[..., at]) for p, at in self._parts], -1)

    def at_once(self, sizes: Choices, is_built: Bools) -> Choices:
        """With only the works `is_built`, all in the first stage. The last axis is the item."""
        kept = np.where(is_built | (self.idle == Phasing.NEVER), sizes, self.idle)
        pairs = zip(self._parts, self._items, strict=True)
        return np.concatenate([own.phasing.at_once(kept[..., at]) for (own, _), at in pairs], -1)

    def spending(self, choices: Choices) -> Floats:
        """By design and stage, before discounting."""
        return np.asarray(np.sum([own.spending(choices[:, at]) for own, at in self._parts], axis=0))

    def prices(self, sizes: Choices, items: Ints) -> Floats:
        """What each of these works costs by itself."""
        alone = np.zeros((len(items) + 1, len(sizes)), np.bool_)
        alone[np.arange(len(items)), items] = True
        spent = self.spending(self.at_once(sizes, alone))[:, 0]
        return np.asarray(spent[:-1] - spent[-1])

    @staticmethod
    def thinned(is_built: Bools, order: Ints, holds: Callable[[Bools], Bools]) -> Bools:
        """Backward elimination: each of the works `order` in turn goes, if the rest still hold.

        `holds` judges several sets of works at once, as rows like `is_built`.
        """
        while len(order):
            # Row i lacks the first i + 1 of the works that are left to try.
            tried = order[:_TRIED_AT_ONCE]
            trials = np.tile(is_built, (len(tried), 1))
            trials[:, tried] &= ~np.tri(len(tried), dtype=np.bool_)
            if len(good := np.flatnonzero(holds(trials))):
                is_built = trials[good[-1]]
            order = order[min(good.max(initial=-1) + 2, len(tried)) :]
        return is_built
