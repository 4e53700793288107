"""What the stages of a search share: the network, its measure, a simulator and the budget."""

import math
from collections.abc import Callable

import numpy as np

from wdnopt_core import (
    Batch,
    Designs,
    Edits,
    Evaluator,
    FixedPlan,
    Levers,
    Loading,
    Network,
    Search,
    Settings,
    Task,
)
from wdnopt_pressure.design.variables import Variables
from wdnopt_pressure.search.yardstick import Yardstick

_KEPT_FOR_FINISHING = 0.15
_LEAST_EVALUATIONS_KEPT = 100


class Workshop:
    def __init__(
        self,
        search: Search,
        variables: Variables,
        edits: Edits,
        evaluator: Evaluator | None,
        share: float,
    ) -> None:
        """`edits` are what differs from the user's file, valves apart."""
        self.search, self.variables, self.edits = search, variables, edits
        self.site = search.context.site
        self.network = self.site.edited(edits)
        self.today = self.site.simulate(self.network)
        self.yardstick = Yardstick(search.context, self.today)
        self._evaluator, self._owed = evaluator, 0.0
        is_counted = search.budget.evaluations is not None
        self._evaluations = share * search.evaluations_left if is_counted else math.inf
        self._seconds = share * search.seconds_left
        self._began = search.evaluations, search.seconds

    def simulator(
        self, network: Network, levers: Levers, loading: Loading | None = None
    ) -> Callable[[Settings], Batch]:
        """A few steady states count as their share of an evaluation."""
        plan = FixedPlan(network, 0.0)
        plan.levers = levers
        solve, task = self.site.simulator(plan, loading, Edits()), Task(network, levers, Loading())
        share = len(loading.cases) / self.today.hydraulics.time.shape[1] if loading else 1.0

        def run(settings: Settings) -> Batch:
            whole, self._owed = divmod(self._owed + share * len(settings), 1)
            self.search.spend(int(whole))
            designs = Designs(settings, np.zeros(len(settings)))
            return solve(Batch(task, settings.pipe_option, designs, solved_by=self._evaluator))

        return run

    def is_spent(self, but_for: int = 0) -> bool:
        """Whether the budget is used up, but for some evaluations."""
        return self._has_used(1.0, but_for)

    def must_finish(self) -> bool:
        """Whether what is left is needed to finish the layouts found so far."""
        return self._has_used(1 - _KEPT_FOR_FINISHING, _LEAST_EVALUATIONS_KEPT)

    def _has_used(self, share: float, but_for: int) -> bool:
        search, (evaluations, seconds) = self.search, self._began
        most = min(share * self._evaluations, self._evaluations - but_for)
        is_late = search.seconds - seconds >= share * self._seconds
        return search.stopping or is_late or search.evaluations - evaluations >= most
