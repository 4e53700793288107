"""The spec's list of problems, as one problem."""

from typing import Any, Literal, cast

from wdnopt_core.combining.part import Part, PartSite
from wdnopt_core.combining.plan import CombinedPlan
from wdnopt_core.errors import InputError, under
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.context import Site
from wdnopt_core.interfaces.problem import Plan, Problem


class Combination(Problem):
    """Several problems, decided together."""

    name = "combination"

    problems: tuple[Problem, ...]
    """In the order of the spec."""

    @property
    def label(self) -> str:
        return " + ".join(problem.label for problem in self.problems)

    # What is fixed for the class of any other problem follows here from the parts.
    @property
    def default_objective(self) -> str:  # type: ignore[override]
        return self.problems[0].default_objective

    @property
    def default_loading(self) -> Literal["extended", "peak"]:  # type: ignore[override]
        return "peak" if all(p.default_loading == "peak" for p in self.problems) else "extended"

    @property
    def steady_at_peak(self) -> bool:  # type: ignore[override]
        return any(problem.steady_at_peak for problem in self.problems)

    @property
    def extended_only(self) -> bool:  # type: ignore[override]
        return any(problem.extended_only for problem in self.problems)

    def prepare(self, site: Site) -> Plan:
        made: dict[int, Part] = {}
        for number in sorted(range(len(self.problems)), key=self._operates):
            with under(number), blaming(self.problems[number]):
                part = self._part(number, site, list(made.values()))
                part.refuse_overlap(list(made.values()))
            made[number] = part
        if not site.objectives and len({p.default_objective for p in self.problems}) > 1:
            site.note(
                f"The objective is {self.default_objective}, that of the first problem. "
                "`objectives: [lifetime_cost]` counts both building and running."
            )
        return CombinedPlan(site, [made[number] for number in sorted(made)])

    def as_first_released(self) -> Problem:
        former = tuple(problem.as_first_released() for problem in self.problems)
        return self.model_copy(update={"problems": former})

    def _operates(self, number: int) -> bool:
        return self.problems[number].role == "operates"

    def _part(self, number: int, site: Site, made: list[Part]) -> Part:
        problem = self.problems[number]
        if not problem.needs_network:
            raise InputError(f"{problem.label} uses no network. Give it a study of its own.")
        equipping = [part for part in made if part.problem.role == "equips"]
        own_site = PartSite(site, equipping if self._operates(number) else ())
        earlier = sum(each.label == problem.label for each in self.problems[:number])
        name = problem.label + f"_{earlier + 1}" * (earlier > 0)
        return Part(name, problem, problem.prepare(cast("Any", own_site)), own_site)
