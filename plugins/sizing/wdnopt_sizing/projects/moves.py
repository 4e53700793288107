"""Moves for the general solvers. A change to one pipe seldom leaves a project that can be built."""

import numpy as np

from wdnopt_core import Choices
from wdnopt_sizing.projects.completion import Completion
from wdnopt_sizing.projects.grouping import ProjectRules

_KINDS = ("anywhere", "resize", "extend", "shift", "drop", "relocate")
_SHARES = np.cumsum([0.2, 0.35, 0.1, 0.2, 0.05, 0.1])


def neighbour(
    rules: ProjectRules, completion: Completion, choice: Choices, rng: np.random.Generator
) -> Choices:
    """One random change, and whatever else the rules for projects then ask for."""
    moved, projects = choice.copy(), rules.grouping(choice).projects

    def any_of(variables: frozenset[int] | set[int]) -> int:
        return sorted(variables)[rng.integers(len(variables))]

    def step(variable: int, way: int) -> None:
        size = (
            1
            if rng.random() < 0.7
            else int(rng.integers(1, completion.option_counts[variable] + 1))
        )
        option = int(moved[variable]) + way * size
        moved[variable] = min(max(option, 0), completion.option_counts[variable] - 1)

    kind = _KINDS[int(np.searchsorted(_SHARES[:-1], rng.random()))] if projects else "anywhere"
    project = projects[rng.integers(len(projects))] if projects else frozenset[int]()
    if kind in ("drop", "relocate"):
        moved[list(project)] = completion.cheapest[list(project)]
    if kind in ("anywhere", "relocate"):
        step(int(rng.integers(len(choice))), 1)
    if kind in ("resize", "shift"):
        step(any_of(project), -1 if kind == "shift" or rng.random() < 0.7 else 1)
    if kind in ("extend", "shift"):
        step(any_of(set(project).union(*(rules.neighbours[each] for each in project))), 1)
    return completion.made_buildable(moved)
