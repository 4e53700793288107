"""Projects in phases. Works that meet are one project only if they share a year."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol, cast

import numpy as np

from wdnopt_core import Batch, Check, Choices, Description, Designs, Floats, Margin, Phasing
from wdnopt_sizing.phases.stage_plan import PhasedSizing
from wdnopt_sizing.phases.tables import by_phase
from wdnopt_sizing.projects.grouping import ProjectRules
from wdnopt_sizing.projects.tables import NamedProject, with_projects


class _HasProjects(Protocol):
    rules: ProjectRules

    def projects(self, choice: Choices) -> list[NamedProject]: ...

    def project_layer(self, projects: Mapping[int, NamedProject]) -> Description: ...


class PhasedProjects(PhasedSizing):
    @property
    def _plan(self) -> _HasProjects:
        return cast("_HasProjects", self.unphased)

    def works(self, sizes: Choices) -> list[list[int]]:
        projects = self._plan.rules.grouping(sizes).projects
        waiting = ([v for v in sorted(each) if self.phasing.idle_size[v] >= 0] for each in projects)
        return [each for each in waiting if each]

    def spending(self, choices: Choices) -> Floats:
        return super().spending(choices) + self._overheads(choices)

    def decode(self, choices: Choices) -> Designs:
        designs, weights = super().decode(choices), [stage.weight for stage in self.phasing.stages]
        return replace(designs, cost=designs.cost + self._overheads(choices) @ weights)

    def checks(self) -> Mapping[str, Check]:
        return {name: _InEachPhase(self, check) for name, check in self.unphased.checks().items()}

    def describe(self, design: Batch, before: Batch | None) -> Description:
        choice, stages = design.choices[0], self.phasing.stages
        dated = self._projects(choice)
        bill = by_phase(self.phasing, self.unphased, choice, self._overheads(choice[None])[0])
        described = with_projects(bill, self.unphased.given, [each for _, each in dated])
        table = described.tables["projects"].with_columns(year=[stages[n].year for n, _ in dated])
        return described | Description(tables={"projects": table})

    def layers(self, choice: Choices) -> Description:
        numbered = enumerate(self._projects(choice), 1)
        standing = {
            n: each for n, (at, each) in numbered if self.stage.follows(self.phasing.stages[at])
        }
        return super().layers(choice) | self._plan.project_layer(standing)

    def built(self, choices: Choices) -> list[Choices]:
        """By stage: designs of `unphased` with only what it builds, and what cannot wait."""
        phasing = self.phasing
        is_fixed, found = phasing.idle_size == Phasing.NEVER, []
        for number, sizes in enumerate(self.standing(choices)):
            year = phasing.on_branch(phasing.stage, choices, phasing.stages[number].branch)
            own = np.where((year == number) | is_fixed, sizes, phasing.idle_size)
            found.append(own.astype(np.int16))
        return found

    def _is_paid_in(self, stage: int, project: frozenset[int]) -> bool:
        return not stage or any(self.phasing.idle_size[item] >= 0 for item in project)

    def _overheads(self, choices: Choices) -> Floats:
        """By design and stage: the projects' fixed costs."""
        rules = self._plan.rules
        counts = [
            [sum(self._is_paid_in(n, p) for p in rules.grouping(each).projects) for each in sizes]
            for n, sizes in enumerate(self.built(choices))
        ]
        return rules.fixed_cost * np.array(counts, np.float64).T

    def _projects(self, choice: Choices) -> list[tuple[int, NamedProject]]:
        """Each with its stage, the earliest first."""
        return [
            (stage, project)
            for stage, sizes in enumerate(self.built(choice))
            for project in self._plan.projects(sizes)
            if self._is_paid_in(stage, project.variables)
        ]


class _InEachPhase(Check):
    """What each stage builds must be buildable by itself. The margins are one stage's own."""

    is_simulated = False

    def __init__(self, plan: PhasedProjects, check: Check) -> None:
        self._plan, self._check = plan, check

    def violation(self, batch: Batch) -> Floats:
        each = (replace(batch, choices=own) for own in self._plan.built(batch.choices))
        return np.asarray(np.sum([self._check.violation(own) for own in each], axis=0))

    def margins(self, design: Batch) -> list[Margin]:
        own = self._plan.built(design.choices)[self._plan.number]
        return self._check.margins(replace(design, choices=own))
