"""From the works that the hydraulics need to projects that can be built."""

import heapq
import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wdnopt_core import Choices, Floats, Links
from wdnopt_sizing.projects.grouping import Project, ProjectRules

_MOST_EXTENSIONS = 300
_REMEMBERED = 4096


class Completion:
    """Adds works and widens pipes, as cheaply as a greedy method can. It simulates nothing."""

    def __init__(self, rules: ProjectRules, cost: Floats) -> None:
        """`cost` is by variable and option, and infinite where there is no such option."""
        self._rules, self._cost = rules, cost
        self.option_counts: list[int] = np.isfinite(cost).sum(axis=1).tolist()
        self.cheapest: Choices = cost.argmin(axis=1).astype(np.int16)
        self._variables = np.arange(len(cost))
        of_works = np.where(rules.is_work, cost, np.inf)
        self._least_work = of_works.argmin(axis=1)
        self.least_price: list[float] = of_works.min(axis=1).tolist()
        """By variable, that of its cheapest work."""
        self.extension = lru_cache(_REMEMBERED)(self._extension)

    def total(self, choice: Choices) -> float:
        """With the projects' fixed costs."""
        projects = self._rules.grouping(choice).projects
        pipes = float(self._cost[self._variables, choice].sum())
        return pipes + self._rules.fixed_cost * len(projects)

    def completed(self, choice: Choices) -> Choices:
        """With gaps closed where that pays, short projects lengthened, and no dips."""
        for gap in list(self._gaps(choice)):
            joined = self._with(choice, gap)
            whole = next(each for each in self._rules.grouping(joined).projects if gap[0] in each)
            # The other projects are left out of the comparison, which makes it quick.
            is_own = np.isin(self._variables, list(whole))
            apart, together = (
                self._merit(self.made_buildable(np.where(is_own, each, self.cheapest)))
                for each in (choice, joined)
            )
            choice = joined if together < apart else choice
        return self.made_buildable(choice)

    def _merit(self, choice: Choices) -> tuple[float, float]:
        return self._rules.violation(choice), self.total(choice)

    def made_buildable(self, choice: Choices) -> Choices:
        """With short projects lengthened, and no dips."""
        rules = self._rules
        for project in rules.grouping(choice).projects:
            if rules.lack(project):
                # An earlier extension may have reached it.
                whole = next(each for each in rules.grouping(choice).projects if project <= each)
                choice = self._with(choice, self.extension(whole)[1])
        while dips := rules.grouping(choice).dips:
            before, choice = choice, choice.copy()
            for variable, _, needed in dips:
                is_wide = rules.size[variable] > needed - Links.SAME_DIAMETER
                if is_wide.any():
                    choice[variable] = np.where(is_wide, self._cost[variable], np.inf).argmin()
            if np.array_equal(choice, before):
                break
        return choice

    def _with(self, choice: Choices, variables: tuple[int, ...]) -> Choices:
        choice = choice.copy()
        for variable in variables:
            if not self._rules.is_work[variable, choice[variable]]:
                choice[variable] = self._least_work[variable]
        return choice

    def _extension(self, project: Project) -> tuple[float, tuple[int, ...]]:
        """The cheapest works that bring a project to its least length, and their price."""
        rules = self._rules
        queue: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
        seen: set[tuple[int, ...]] = set()
        while queue:
            price, added = heapq.heappop(queue)
            if not rules.lack(whole := project.union(added)):
                return price, added
            if len(seen) > _MOST_EXTENSIONS:
                # Among many short pipes, it goes on from the cheapest set so far.
                more, others = self.extension(whole)
                return price + more, added + others
            for other in set[int]().union(*(rules.neighbours[each] for each in whole)) - whole:
                if (longer := tuple(sorted((*added, other)))) not in seen:
                    seen.add(longer)
                    heapq.heappush(queue, (price + self.least_price[other], longer))
        return math.inf, ()

    def _gaps(self, choice: Choices) -> Iterator[tuple[int, ...]]:
        """The routes between two projects that may cost less than they save, the cheapest first."""
        rules = self._rules
        projects = rules.grouping(choice).projects
        owner = {variable: n for n, project in enumerate(projects) for variable in project}
        padding = [self.extension(project)[0] for project in projects]
        gaps: dict[frozenset[int], tuple[float, tuple[int, ...]]] = {}
        for number, project in enumerate(projects):
            # The project with the dearer extension of the two finds the route.
            worth, reached = rules.fixed_cost + 2 * padding[number], set(project)
            queue: list[tuple[float, int, tuple[int, ...]]] = [
                (0.0, v, ()) for v in sorted(project)
            ]
            while queue:
                price, last, route = heapq.heappop(queue)
                for other in sorted(rules.neighbours[last] - reached):
                    reached.add(other)
                    if other in owner:
                        gaps.setdefault(frozenset((number, owner[other])), (price, route))
                    elif (further := price + self.least_price[other]) < worth:
                        heapq.heappush(queue, (further, other, (*route, other)))
        return (route for _, route in sorted(gaps.values()))
