"""A design in phases, as a result stores it and as a spec gives it by hand."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from wdnopt_core import Choices, InputError, Phasing, listing, suggest
from wdnopt_sizing.decisions import as_decision
from wdnopt_sizing.plan import WorksPlan

_IN_YEAR = re.compile(r"(.*?)\s+in year\s+(\S+)")


def as_decisions(phasing: Phasing, sizing: WorksPlan, choice: Choices) -> dict[str, Any]:
    """A work has a `year`. A pipe whose works wait for the future has `futures`, by name."""
    pipes, given, choice = sizing.variables, sizing.given, phasing.effective(choice)
    sizes, stages = (phasing.pick(t, choice).tolist() for t in (phasing.size, phasing.stage))
    decided: dict[str, Any] = {}
    for variable, (size, number) in enumerate(zip(sizes, stages, strict=True)):
        if number == Phasing.NEVER and variable >= len(pipes):
            continue
        pipe, stage = pipes[variable % len(pipes)], phasing.stages[number]
        for link, outcome in zip(pipe.pipes, pipe.options[size], strict=True):
            name, decision = given.links.ids[link], as_decision(outcome)
            if number != Phasing.NEVER:
                decision["year"] = stage.year
            if variable < len(pipes):
                decided[name] = decision
            else:
                earlier = decided[name].get("futures", {})
                decided[name] = {"futures": earlier | {stage.future: decision}}
    return decided


def from_decisions(phasing: Phasing, sizing: WorksPlan, decisions: Mapping[str, Any]) -> Choices:
    """By hand, `duplicate 300 mm in year 10`. A work with no year is in the first phase."""
    pipes, given, by_branch = sizing.variables, sizing.given, _by_branch(phasing, decisions)
    pipe_of = {given.links.ids[link]: n for n, pipe in enumerate(pipes) for link in pipe.pipes}
    choice = phasing.idle.copy().reshape(len(by_branch), -1)
    shared: dict[str, Any] = {}
    for branch, own in enumerate(by_branch):
        parsed = {name: _without_year(decision) for name, decision in own.items()}
        works = {name: work for name, (work, _) in parsed.items()}
        shared = shared if branch else works
        sizes = sizing.encode(shared | works)
        stages = np.full(len(pipes), (phasing.branch_of == branch).argmax())
        for name, (_, year) in parsed.items():
            if year is not None:
                stages[pipe_of[name]] = _stage(phasing, branch, name, year)
        variables = branch * len(pipes) + np.arange(len(pipes))
        choice[branch] = phasing.option(variables, sizes, stages)
        for name in own:
            pipe = pipe_of[name]
            if phasing.idle_size[pipe] == Phasing.NEVER and stages[pipe]:
                raise InputError(
                    f"pipe {name} gets its work in the first phase, since neither `leave` nor "
                    "`omit` is among its actions. Add one of those, or remove the year.",
                    place=(name,),
                )
    return phasing.effective(choice.ravel())


def _by_branch(phasing: Phasing, decisions: Mapping[str, Any]) -> list[dict[str, Any]]:
    branches = {stage.future: stage.branch for stage in phasing.stages if stage.future}
    by_branch: list[dict[str, Any]] = [{} for _ in range(phasing.branch_count)]
    for name, decision in decisions.items():
        futures = decision.get("futures") if isinstance(decision, Mapping) else None
        if not isinstance(futures, Mapping):
            by_branch[0][name] = decision
            continue
        for future, own in futures.items():
            if future not in branches:
                message = f"there is no future {future!r}. {suggest(future, branches)}"
                raise InputError(message, place=(name, "futures"))
            by_branch[branches[future]][name] = own
    return by_branch


def _without_year(decision: Any) -> tuple[Any, Any]:
    if isinstance(decision, Mapping):
        return {key: v for key, v in decision.items() if key != "year"}, decision.get("year")
    match = _IN_YEAR.fullmatch(str(decision).strip())
    return (match[1], match[2]) if match else (decision, None)


def _stage(phasing: Phasing, branch: int, name: str, year: object) -> int:
    years = {str(s.year): n for n, s in enumerate(phasing.stages) if s.branch == branch}
    if str(year) not in years:
        raise InputError(
            f"there is no phase in year {year} here. Choose from: {listing(years)}.", place=(name,)
        )
    return years[str(year)]
