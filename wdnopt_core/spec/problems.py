"""The key `problem`: one problem, or a list of them that are decided together."""

from functools import cache
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo, WithJsonSchema

from wdnopt_core.combining.problem import Combination
from wdnopt_core.interfaces.problem import Problem
from wdnopt_core.spec.named import Named, as_written

_One = Annotated[Problem, Named(Problem)]
_SCHEMA = {"x-component": Problem.kind, "x-auto": False}


@cache
def _adapters() -> tuple[TypeAdapter[Problem], TypeAdapter[tuple[Problem, ...]]]:
    return TypeAdapter(_One), TypeAdapter(tuple[_One, ...])


def parts_of(problem: Problem) -> tuple[Problem, ...]:
    return problem.problems if isinstance(problem, Combination) else (problem,)


def _validate(value: Any, info: ValidationInfo) -> Problem:
    one, several = _adapters()
    if not isinstance(value, list | tuple):
        return one.validate_python(value, context=info.context)
    listed = several.validate_python(value, context=info.context)
    problems = tuple(part for problem in listed for part in parts_of(problem))
    if not problems:
        raise ValueError("this list is empty. Name a problem.")
    return Combination(problems=problems) if len(problems) > 1 else problems[0]


def _written(problem: Problem, info: Any) -> Any:
    written = [as_written(part, brief=info.exclude_defaults) for part in parts_of(problem)]
    return written if len(written) > 1 else written[0]


AnyProblem = Annotated[
    Problem,
    PlainValidator(_validate),
    PlainSerializer(_written),
    WithJsonSchema({"anyOf": [_SCHEMA, {"type": "array", "items": _SCHEMA, "minItems": 1}]}),
]
