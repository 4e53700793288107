"""Some of a study's variables, with the others held at one design's values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.combining.part import Part
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.context import Context
from wdnopt_core.interfaces.problem import Designs, Plan, Space
from wdnopt_core.interfaces.view import View
from wdnopt_core.model.edits import Edits
from wdnopt_core.phases.study import beside_others


def view_of(plan: Plan, variables: slice | Ints, held: Choices) -> View:
    """With a problem's own plan, if the variables are just that problem's."""
    chosen = np.arange(len(plan.space))[variables]
    if isinstance(plan, CombinedPlan):
        for part in plan.problems:
            if np.array_equal(chosen, np.arange(len(plan.space))[part.variables]):
                return _OneProblem(plan, part, chosen, held)
    return _SomeVariables(plan, chosen, held)


class _SomeVariables(View):
    def __init__(self, plan: Plan, variables: Ints, held: Choices) -> None:
        self.plan, self.variables, self.held = plan, variables, held.astype(np.int16)

    def context(self, context: Context) -> Context:
        return replace(context, plan=_PlanOfSome(self))

    def whole(self, choices: Choices) -> Choices:
        whole = np.tile(self.held, (*choices.shape[:-1], 1))
        whole[..., self.variables] = choices
        return whole

    def own(self, choices: Choices) -> Choices:
        return np.ascontiguousarray(choices[..., self.variables])

    def batch(self, batch: Batch) -> Batch:
        return replace(batch, choices=self.own(batch.choices))


class _OneProblem(_SomeVariables):
    def __init__(self, plan: CombinedPlan, part: Part, variables: Ints, held: Choices) -> None:
        super().__init__(plan, variables, held)
        self._combined, self._part = plan, part

    @cached_property
    def other_edits(self) -> Edits:  # type: ignore[override]
        return self._combined.edits(self.held, but_for=self._part)

    def context(self, context: Context) -> Context:
        plan = beside_others(self._part.plan, self._part.variables, self.plan, self.held)
        return replace(self._part.context(context), plan=plan)

    def batch(self, batch: Batch) -> Batch:
        return self._part.batch(batch)


class _PlanOfSome(Plan):
    def __init__(self, view: _SomeVariables) -> None:
        self._view, self._plan = view, view.plan
        space, chosen = view.plan.space, view.variables
        self.space = Space(space.sizes[chosen], space.ordered[chosen])
        self.network, self.levers, self.provides = (
            view.plan.network,
            view.plan.levers,
            view.plan.provides,
        )

    def decode(self, choices: Choices) -> Designs:
        return self._plan.decode(self._view.whole(choices))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return self._plan.decisions(self._view.whole(choice))

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        return self._view.own(self._plan.encode(decisions))

    def edits(self, choice: Choices) -> Edits:
        return self._plan.edits(self._view.whole(choice))
