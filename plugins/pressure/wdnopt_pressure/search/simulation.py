"""What the stages of a search share: the network, its measure, a simulator and the budget."""

from collections.abc import Callable

import numpy as np

from wdnopt_core import (
    HOUR,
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
        self.overlooked: dict[bytes, Floats] = {}
        """By timetable: what long steps miss of each limit. The first layout shows it for all."""
        self._evaluator, self._owed = evaluator, 0.0
        self.finishing_seconds = 0.0
        """What the last layout took to finish. In a city, that is much of a budget."""
        self._began = search.spent or 0.0
        self._is_counted = search.budget.evaluations is not None

    def simulator(
        self, network: Network, levers: Levers, loading: Loading | None = None
    ) -> Callable[[Settings], Batch]:
        """A few steady states count as their share of an evaluation."""
        share = len(loading.cases) / self.no_works.hydraulics.time.shape[1] if loading else 1.0
        return self._charged(network, levers, loading, self._evaluator, share)

    def coarse_simulator(
        self, network: Network, levers: Levers
    ) -> Callable[[Settings], Batch] | None:
        """In long time steps, if the evaluator has those and they would save much."""
        task = Task(network, levers, self.no_works.task.loading)
        evaluator = self._evaluator.coarser(task) if self._evaluator else None
        if evaluator is None:
            return None
        return self._charged(network, levers, None, evaluator, network.times.hydraulic_step / HOUR)

    def work_to_spare(self, flow: Floats, drop: Floats) -> Floats:
        """From the valves' greatest flows and drops: the share by which new ones have enough."""
        variables, own = self.variables, len(self.variables.own)
        pairs = (flow, variables.min_flow), (drop, variables.min_drop)
        shares = (greatest[..., own:] / least - 1 for greatest, least in pairs if least)
        return np.concatenate([flow[..., :0], *shares], axis=-1)

    def is_spent(self, but_for: int = 0) -> bool:
        """Whether the budget is used up, but for some evaluations."""
        search = self.search
        return search.stopping or (self._is_counted and search.evaluations_left <= but_for)

    def must_finish(self) -> bool:
        """Whether what is left is needed to finish the layouts found so far."""
        left = 1 - (self.search.spent or 0.0)
        is_late = left <= _KEPT_FOR_FINISHING * (1 - self._began)
        is_late |= self.search.seconds_left <= self.finishing_seconds
        return is_late or self.is_spent(but_for=_LEAST_EVALUATIONS_KEPT)

    def can_finish(self) -> bool:
        """Whether there is budget for one more layout. One that runs out of time is cut short."""
        return not self.is_spent() and self.search.seconds_left > self.finishing_seconds / 2

    def _charged(
        self,
        network: Network,
        levers: Levers,
        loading: Loading | None,
        evaluator: Evaluator | None,
        share: float,
    ) -> Callable[[Settings], Batch]:
        """A simulator that spends this share of an evaluation on each candidate."""
        plan = FixedPlan(network, 0.0)
        plan.levers = levers
        solve, task = self.site.simulator(plan, loading, Edits()), Task(network, levers, Loading())

        def run(settings: Settings) -> Batch:
            whole, self._owed = divmod(self._owed + share * len(settings), 1)
            self.search.spend(int(whole))
            designs = Designs(settings, np.zeros(len(settings)))
            return solve(Batch(task, settings.pipe_option, designs, solved_by=evaluator))

        return run
