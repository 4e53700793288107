"""Designs that the user gives: to evaluate, or to start a search from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationInfo
from pydantic_core import CoreSchema, core_schema

from wdnopt_core.arrays import Choices
from wdnopt_core.errors import InputError, listing
from wdnopt_core.inputs.options import beside_spec
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.results.result import Result

_EXISTING = "existing"


@dataclass(frozen=True)
class GivenDesigns:
    """`existing`, the path of an earlier result, a `Result`, or decisions written by hand."""

    written: Any
    decisions: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)

    @property
    def is_existing(self) -> bool:
        return bool(self.written == _EXISTING)

    @property
    def is_from_a_result(self) -> bool:
        return isinstance(self.written, str) and not self.is_existing

    def choices(self, plan: Plan) -> Choices:
        """The headline design comes first."""
        if not self.is_existing:
            return np.array([plan.encode(each) for each in self.decisions], dtype=np.int16)
        if (nearest := plan.nearest_existing()) is None:
            raise InputError(
                "this problem has no existing design. Give an earlier result, or none."
            )
        return nearest[None].astype(np.int16)

    @staticmethod
    def _validate(value: Any, info: ValidationInfo) -> "GivenDesigns":
        if isinstance(value, GivenDesigns):
            return value
        if isinstance(value, Mapping):
            decisions = {str(key): each for key, each in value.items()}
            return GivenDesigns(decisions, (decisions,))
        if not isinstance(value, str | Path | Result):
            raise ValueError("give `existing`, the path of a result, or a mapping of decisions.")
        if value == _EXISTING:
            return GivenDesigns(value)
        result = value if isinstance(value, Result) else Result.load(beside_spec(value, info))
        solutions = [result.best, *(each for each in result.solutions if each is not result.best)]
        written = repr(value) if isinstance(value, Result) else str(value)
        return GivenDesigns(written, tuple(solution.decisions for solution in solutions))

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> CoreSchema:
        serialization = core_schema.plain_serializer_function_ser_schema(
            lambda given: given.written
        )
        return core_schema.with_info_plain_validator_function(
            cls._validate, serialization=serialization
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": ["string", "object"]}


def nearest_choices(
    plan: Plan, designs: Sequence[Mapping[str, Any]], note: Callable[[str], None]
) -> Choices:
    """Designs that were made with other options. What is not on offer goes back to today's."""
    existing = plan.nearest_existing()
    if existing is None:
        return np.array([plan.encode(each) for each in designs], np.int16)
    today, choices = plan.decisions(existing), []
    changed: dict[str, None] = {}
    for design in designs:
        decisions = dict(design)
        choice = None
        while choice is None:
            choice = _encoded(plan, decisions, today, changed)
        choices.append(choice)
    if changed:
        note(f"The start keeps its decisions but for those no longer on offer: {listing(changed)}.")
    return np.array(choices, np.int16)


def _encoded(
    plan: Plan, decisions: dict[str, Any], today: Mapping[str, Any], changed: dict[str, None]
) -> Choices | None:
    """Or None, after one fault in `decisions` is put right. One that cannot be is raised."""
    try:
        return plan.encode(decisions)
    except InputError as error:
        # A design that shares nothing with this study is another network's.
        if decisions and today and today.keys().isdisjoint(decisions):
            raise
        own, usual, place = decisions, today, [str(each) for each in error.place]
        if len(plan.parts()) > 1 and place and place[0] in today:
            part = place.pop(0)
            own = decisions[part] = dict(decisions.get(part, {}))
            usual = today[part]
        if place and place[0] in own and own[name := place[0]] != usual.get(name):
            changed[name] = None
            del own[name]
        elif usual.keys() <= own.keys():
            raise
        own.update({name: each for name, each in usual.items() if name not in own})
        return None
