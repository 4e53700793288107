"""Pipe sizing that can be planned in phases, and searched there by `reinforcement`."""

from collections.abc import Iterator

from wdnopt_core import Choices, Network, PhasedPlan, Phasing, Search, State
from wdnopt_sizing.phases.stage_plan import PhasedSizing
from wdnopt_sizing.plan import SizingPlan
from wdnopt_sizing.reinforcing.solver import is_reinforcement


class SizingWithPhases(SizingPlan):
    def phased(self, phasing: Phasing, number: int, given: Network) -> PhasedPlan:
        return _Reinforced(self, phasing, number)


class _Reinforced(PhasedSizing):
    def starts(self, search: Search) -> Choices:
        if search.context.loading.extended or not is_reinforcement(self.unphased):
            return super().starts(search)
        from wdnopt_sizing.phases.reinforcer import PhasedReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.local_search import starts

        # Built up from today, it may suit tight budgets better than the last phase's plan does.
        afresh = search.share(1.0)
        afresh.starts = search.starts[:0]
        return starts(afresh, self.present_values(), PhasedReinforcer)[:-1]  # Not the largest.

    def reinforce(self, search: Search) -> Iterator[State]:
        from wdnopt_sizing.phases.reinforcer import PhasedReinforcer  # It loads scipy and HiGHS.
        from wdnopt_sizing.reinforcing.local_search import steps

        if self.phasing.has_budgets and len(search.starts) and not search.saved:
            # It goes on from the better of two first designs: the start's, and today's.
            next(steps(search, self.present_values(), PhasedReinforcer), None)
            self.starts(search)
        return steps(search, self.present_values(), PhasedReinforcer)
