"""Pipe sizing in which each connected set of works is a project."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core import (
    Batch,
    Check,
    Choices,
    Context,
    Description,
    Designs,
    Floats,
    InputError,
    Layer,
    Margin,
    Network,
    PhasedPlan,
    Phasing,
    Search,
    Site,
    State,
    tightest,
)
from wdnopt_sizing.options import Projects
from wdnopt_sizing.plan import WorksPlan
from wdnopt_sizing.projects.completion import Completion
from wdnopt_sizing.projects.grouping import ProjectRules
from wdnopt_sizing.projects.moves import neighbour
from wdnopt_sizing.projects.phased import PhasedProjects
from wdnopt_sizing.projects.tables import NamedProject, named_project, with_projects
from wdnopt_sizing.quantities import bill_of_quantities
from wdnopt_sizing.reinforcing.solver import is_large_reinforcement
from wdnopt_sizing.variables import Variable


class ProjectPlan(WorksPlan):
    """Its costs do not add up pipe by pipe, so it offers solvers no table of prices."""

    def __init__(
        self, site: Site, variables: list[Variable], fixed_costs: dict[int, float], asked: Projects
    ) -> None:
        super().__init__(site, variables, fixed_costs)
        least = asked.min_length.si(self.given.units) if asked.min_length else 0.0
        if least < 0:
            message = "a length cannot be negative. Give one such as `100 m`."
            raise InputError(message, place=("projects", "min_length"))
        self.rules = ProjectRules(self.given, variables, asked.fixed_cost, least)

    def decode(self, choices: Choices) -> Designs:
        designs, rules = super().decode(choices), self.rules
        counts = np.array([len(rules.grouping(choice).projects) for choice in choices])
        return replace(designs, cost=designs.cost + rules.fixed_cost * counts)

    def checks(self) -> Mapping[str, Check]:
        return {"projects": _Buildable(self)}

    def projects(self, choice: Choices) -> list[NamedProject]:
        """The dearest first."""
        chosen = dict(self._chosen(choice))
        found = [
            named_project(
                self.given,
                {pipe: chosen[pipe] for v in sorted(project) for pipe in self.variables[v].pipes},
                project,
                self.rules.fixed_cost,
            )
            for project in self.rules.grouping(choice).projects
        ]
        return sorted(found, key=lambda project: (-project.cost, project.name))

    def describe(self, design: Batch, before: Batch | None) -> Description:
        projects = self.projects(choice := design.choices[0])
        overhead = self.rules.fixed_cost * len(projects)
        bill = bill_of_quantities(
            self.given, dict(self._chosen(choice)), self.fixed_costs, overhead
        )
        return with_projects(bill, self.given, projects)

    def layers(self, choice: Choices) -> Description:
        projects = dict(enumerate(self.projects(choice), 1))
        return self.project_layer(projects) | super().layers(choice)

    def project_layer(self, projects: Mapping[int, NamedProject]) -> Description:
        """`projects` are by their numbers."""
        numbers = {
            self._link_of(pipe, outcome): str(number)
            for number, project in projects.items()
            for pipe, outcome in project.works.items()
        }
        layer = Layer(values=[numbers.get(name) for name in self.network.links.ids])
        return Description(link_layers={"project": layer})

    def undone(self, choice: Choices) -> dict[str, Choices]:
        """A work that its project cannot do without is left out with the whole project."""
        designs, idle, rules = super().undone(choice), self.idle_options(), self.rules
        count = len(rules.grouping(choice).projects)
        for project in self.projects(choice):
            variables = [each for each in project.variables if idle[each] >= 0]
            if variables:
                designs[project.name] = without = choice.copy()
                without[variables] = idle[variables]
                for name in {self.given.links.ids[pipe] for pipe in project.works} & designs.keys():
                    less = designs[name]
                    if rules.violation(less) or len(rules.grouping(less).projects) > count:
                        designs[name] = without
        return designs

    def neighbours(self, choices: Choices, rng: np.random.Generator, context: Context) -> Choices:
        return np.array([neighbour(self.rules, self.completion, each, rng) for each in choices])

    @cached_property
    def completion(self) -> Completion:
        cost = self.price_table().cost
        is_option = np.arange(cost.shape[1]) < self.space.sizes[:, None]
        return Completion(self.rules, np.where(is_option, cost, np.inf))

    def starts(self, search: Search) -> Choices:
        if not is_large_reinforcement(search.context) or search.context.loading.extended:
            return (self.space.sizes - 1).astype(np.int16)[None]
        from wdnopt_sizing.projects.reinforcer import ProjectReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.local_search import starts

        found = starts(search, self.price_table(), ProjectReinforcer)
        return np.concatenate([search.archive.choices[:1], found])

    def reinforce(self, search: Search) -> Iterator[State]:
        from wdnopt_sizing.projects.reinforcer import ProjectReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.local_search import steps

        return steps(search, self.price_table(), ProjectReinforcer)

    def phased(self, phasing: Phasing, number: int, given: Network) -> PhasedPlan:
        return PhasedProjects(self, phasing, number)


class _Buildable(Check):
    """No project is too short, and along none does the size fall and rise again."""

    is_simulated = False

    def __init__(self, plan: ProjectPlan) -> None:
        self._plan = plan

    def violation(self, batch: Batch) -> Floats:
        return np.array([self._plan.rules.violation(choice) for choice in batch.choices])

    def margins(self, design: Batch) -> list[Margin]:
        plan, rules, choice = self._plan, self._plan.rules, design.choices[0]
        margins = [
            Margin(
                element=f"project {number}",
                value=project.length,
                limit=rules.min_length,
                spare=round(project.length - rules.min_length, 6),
                dimension="length",
            )
            for number, project in enumerate(plan.projects(choice) if rules.min_length else (), 1)
        ]
        margins += [
            Margin(
                element=f"pipe {plan.given.links.ids[plan.variables[variable].pipes[0]]}",
                value=size,
                limit=needed,
                spare=size - needed,
                dimension="diameter",
            )
            for variable, size, needed in rules.grouping(choice).dips
        ]
        return tightest(margins)
