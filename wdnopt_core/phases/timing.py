"""The works of a design in phases, each at one size, to be moved in time."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.phases.phasing import Phasing
from wdnopt_core.phases.study import phased_parts

_LEFT_OUT = np.array([1, 2, 3, 4, 8, 16, 40, 100])
_PRICED_AT_ONCE = 256


class Timing:
    """Gives years to one set of works, in any problem or list of problems.

    The *items* are the variables of all the problems without phases, in a row. A *work* is an item
    that is not idle, or several that make one project. A set of works is a mask, by work.

    Args:
        plan: That of a study with `phases`.
        sizes: By item. The default has no works.
        apart: Items that are works by themselves, whatever they meet.
    """

    def __init__(self, plan: Plan, sizes: Choices | None = None, apart: Ints | None = None) -> None:
        self._parts = phased_parts(plan)
        phasings = [own.phasing for own, _ in self._parts]
        self.stages = phasings[0].stages
        self.follows: Bools = np.array([[s.follows(t) for t in self.stages] for s in self.stages])
        """By stage and stage: whether the second one's works stand in the first."""
        self.previous = [
            int(np.flatnonzero(row[:n]).max(initial=-1)) for n, row in enumerate(self.follows)
        ]
        """By stage: the one before it, or -1."""
        self.idle: Ints = np.concatenate([each.idle_size for each in phasings])
        """By item: its size with no work; or `Phasing.NEVER`, if it cannot wait."""
        self.size_count: Ints = np.concatenate([each.size_count for each in phasings])
        self.sizes = self.idle.clip(min=0).astype(np.int16) if sizes is None else sizes
        ends = np.cumsum([0, *(each.item_count for each in phasings)]).tolist()
        self._items = list(map(slice, ends, ends[1:]))

        is_apart = np.isin(np.arange(len(self.idle)), () if apart is None else apart)
        joined = np.where(is_apart, self.idle, self.sizes).astype(np.int16)
        self.works: list[list[int]] = [
            [items.start + item for item in work]
            for (own, _), items in zip(self._parts, self._items, strict=True)
            for work in own.works(joined[items])
        ]
        """The items of each. Those that are `apart` come last."""
        self.works += [[item] for item in np.flatnonzero(is_apart).tolist()]
        self._work_of = np.full(len(self.idle), len(self.works))
        for number, work in enumerate(self.works):
            self._work_of[work] = number

    def standing(self, choice: Choices) -> Choices:
        """By stage and item: the sizes that any design of the plan has there."""
        return np.hstack([own.standing(choice[at]) for own, at in self._parts])

    def without(self, choice: Choices, items: Ints) -> Choices:
        """Any design of the plan, with no work on these items."""
        kept = choice.copy()
        for (own, variables), its in zip(self._parts, self._items, strict=True):
            is_out = np.isin(own.phasing.item + its.start, items)
            kept[variables] = np.where(is_out, own.phasing.idle, choice[variables])
        return kept

    def put_off(self, choice: Choices, items: Ints) -> Choices:
        """As `without`, but these works come a stage later, if their branch has one."""
        later = choice.copy()
        for (own, variables), its in zip(self._parts, self._items, strict=True):
            phasing = own.phasing
            size, stage = (
                phasing.pick(t, choice[variables]) for t in (phasing.size, phasing.stage)
            )
            moved = np.flatnonzero(np.isin(phasing.item + its.start, items))
            later[variables][moved] = phasing.option(moved, size[moved], stage[moved] + 1)
        return later

    def choices(self, stands: Bools) -> Choices:
        """Designs, from arrays by stage and work. Each work is built when it first stands."""
        stands, found = self._by_item(stands), []
        for (own, _), items in zip(self._parts, self._items, strict=True):
            phasing, by_branch = own.phasing, []
            for branch in range(phasing.branch_count):
                stages = np.flatnonzero(phasing.branch_of == branch)
                there, variables = (
                    stands[..., stages, items],
                    np.flatnonzero(phasing.branch == branch),
                )
                option = phasing.option(variables, self.sizes[items], stages[there.argmax(axis=-2)])
                by_branch.append(np.where(there.any(axis=-2), option, phasing.idle[variables]))
            found.append(phasing.effective(np.concatenate(by_branch, axis=-1)))
        return np.concatenate(found, axis=-1).astype(np.int16)

    def at_once(self, is_built: Bools) -> Choices:
        """Designs that have only these works, all in the first stage."""
        kept = np.where(self._by_item(is_built), self.sizes, self.idle)
        pairs = zip(self._parts, self._items, strict=True)
        return np.concatenate([own.phasing.at_once(kept[..., at]) for (own, _), at in pairs], -1)

    def spending(self, choices: Choices) -> Floats:
        """By design and stage, before discounting."""
        return np.asarray(np.sum([own.spending(choices[:, at]) for own, at in self._parts], axis=0))

    @cached_property
    def price(self) -> Floats:
        """What each work costs by itself."""
        return self.effects(lambda choices: self.spending(choices)[:, 0], 0)

    def effects(self, value: Callable[[Choices], Floats], stage: int) -> Floats:
        """What each work adds to a value of designs, if it alone is built in this stage."""
        count, effects = len(self.works), [np.empty(0)]
        for first in range(0, count, _PRICED_AT_ONCE):
            some = np.arange(first, min(first + _PRICED_AT_ONCE, count))
            stands = np.zeros((len(some) + 1, len(self.stages), count), np.bool_)
            stands[np.arange(len(some)), :, some] = self.follows[:, stage]
            values = value(self.choices(stands))
            is_real = np.abs(values[:-1] - values[-1]) > 1e-12 * abs(values[-1])
            effects.append((values[:-1] - values[-1]) * is_real)
        return np.concatenate(effects)

    @staticmethod
    def thinned(is_built: Bools, order: Ints, holds: Callable[[Bools], Bools]) -> Bools:
        """Backward elimination: each of the works `order` in turn goes, if the rest still hold.

        `holds` judges several sets of works at once, as rows like `is_built`.
        """
        while len(order):
            # Each row lacks so many of the first works that are left to try.
            counts = np.unique(_LEFT_OUT.clip(max=len(order)))
            trials = np.tile(is_built, (len(counts), 1))
            trials[:, order] &= np.arange(len(order)) >= counts[:, None]
            good = np.flatnonzero(holds(trials))
            is_built, gone = (trials[good[-1]], counts[good[-1]]) if len(good) else (is_built, 0)
            order = order[gone + (gone + 1 in counts) :]
        return is_built

    def _by_item(self, by_work: Bools) -> Bools:
        """What cannot wait always stands."""
        padded = np.concatenate([by_work, np.zeros((*by_work.shape[:-1], 1), np.bool_)], axis=-1)
        return np.asarray(padded[..., self._work_of] | (self.idle == Phasing.NEVER))
