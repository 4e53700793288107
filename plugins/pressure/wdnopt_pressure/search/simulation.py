"""What the stages of a search share: the network, its measure, a simulator and the budget."""

from collections.abc import Callable

import numpy as np

from wdnopt_core import (
    Batch,
    Designs,
    Edits,
    Evaluator,
    FixedPlan,
    Floats,
    Levers,
    Loading,
    Network,
    Search,
    Settings,
    Task,
)
from wdnopt_pressure.design.variables import Variables
from wdnopt_pressure.search.formulation import Formulation

_KEPT_FOR_FINISHING = 0.15
_LEAST_EVALUATIONS_KEPT = 100


class Simulation:
    """Solves networks with trial valves, and charges them to the search's budget."""

    def __init__(
        self, search: Search, variables: Variables, edits: Edits, evaluator: Evaluator | None
    ) -> None:
        """`edits` are what differs from the user's file, valves apart."""
        self.search, self.variables, self.edits = search, variables, edits
        self.site = search.context.site
        self.network = self.site.edited(edits)
        self.no_works = self.site.simulate(self.network)
        self.formulation = Formulation(search.context, self.no_works)
        self._evaluator, self._owed = evaluator, 0.0
        self._began = search.spent or 0.0
        self._is_counted = search.budget.evaluations is not None

    def simulator(
        self, network: Network, levers: Levers, loading: Loading | None = None
    ) -> Callable[[Settings], Batch]:
        """A few steady states count as their share of an evaluation."""
        plan = FixedPlan(network, 0.0)
        plan.levers = levers
        solve, task = self.site.simulator(plan, loading, Edits()), Task(network, levers, Loading())
        share = len(loading.cases) / self.no_works.hydraulics.time.shape[1] if loading else 1.0

        def run(settings: Settings) -> Batch:
            whole, self._owed = divmod(self._owed + share * len(settings), 1)
            self.search.spend(int(whole))
            designs = Designs(settings, np.zeros(len(settings)))
            return solve(Batch(task, settings.pipe_option, designs, solved_by=self._evaluator))

        return run

    def flow_to_spare(self, greatest: Floats) -> Floats:
        """From the valves' greatest flows: the share by which each new one passes `min_flow`."""
        least, new = self.variables.min_flow, greatest[..., len(self.variables.own) :]
        return np.asarray(new / least - 1) if least else new[..., :0]

    def is_spent(self, but_for: int = 0) -> bool:
        """Whether the budget is used up, but for some evaluations."""
        search = self.search
        return search.stopping or (self._is_counted and search.evaluations_left <= but_for)

    def must_finish(self) -> bool:
        """Whether what is left is needed to finish the layouts found so far."""
        left = 1 - (self.search.spent or 0.0)
        is_late = left <= _KEPT_FOR_FINISHING * (1 - self._began)
        return is_late or self.is_spent(but_for=_LEAST_EVALUATIONS_KEPT)
