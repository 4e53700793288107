"""The solver `valve_search`."""

from collections.abc import Iterator

from wdnopt_core import Context, Search, Solver
from wdnopt_pressure.problem import PressureValves


class ValveSearch(Solver):
    """For `pressure_valves`: searches the places of valves, and solves for their settings."""

    name = "valve_search"
    since_api = 3
    several_objectives = True

    def refusal(self, context: Context) -> str | None:
        problems = context.site.problems
        if any(isinstance(problem, PressureValves) for problem in problems):
            from wdnopt_pressure.plan import ValvePlan

            if isinstance(context.plan, ValvePlan):
                return None
            return "it decides `pressure_valves` alone, and in one phase"
        return "it takes the problem `pressure_valves`"

    def preference(self, context: Context) -> int:
        return 20

    def solve(self, search: Search) -> Iterator[None]:
        from wdnopt_pressure.plan import ValvePlan

        assert isinstance(search.plan, ValvePlan)
        return search.plan.run(search).rounds()
