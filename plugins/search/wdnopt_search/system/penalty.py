"""The price of one unit of violation, as a share of the objective, in the course of a search."""

import numpy as np

from wdnopt_core import Floats, Search
from wdnopt_numerics.annealing import Chains, cooled

FIRST_PENALTY = 4e-3
NEARLY_FEASIBLE = 0.05
"""A design with less violation has feasible neighbours, so it needs no higher penalty."""
_LEAST, _FIRST_CEILING, _MOST = 1e-4, 0.025, 10.0
_FEASIBLE_SHARE, _FEASIBLE_BY, _STRICT_FROM = 0.388, 0.75, 0.95
_SHORT_AND_LONG = (40, 120)
"""Searches, by their number of steps."""
_RATES, _RATE_IN_ALL = (0.1, 0.4), 70
"""By step, and summed over the steps: a short search must still cross the limits several times."""
_STALLED_STEPS, _STALLED_SHARE = 10, 0.7
"""A chain has stalled if so many steps at a high penalty leave this share of its violation."""
_RELAXED, _RELAXING_UNTIL, _RELAXED_UNTIL = 1e-3, 0.55, 0.7
_CLOSING, _CLOSING_FLOOR = (0.7, 0.9), 0.1
"""Over this part of the budget the floor rises, so that the last gains are on a feasible design."""


class Penalty:
    """It rises while the chain breaks limits, and falls while it holds them.

    Args:
        search: The search.
        violations: The chain's, in its last steps at a high penalty.
        was_relaxed: Whether the chain has stalled before.
    """

    def __init__(self, search: Search, violations: Floats, *, was_relaxed: bool) -> None:
        self._search = search
        self.violations, self.was_relaxed = violations, was_relaxed

    def adapt(
        self, chain: Chains, progress: float, advance: float, steps: float, *, saw_feasible: bool
    ) -> None:
        """After a step, which took the share `advance` of a budget of about so many `steps`."""
        rate = float(np.clip(_RATE_IN_ALL * advance, *_RATES))
        nearly = NEARLY_FEASIBLE * (saw_feasible and progress < _STRICT_FROM)
        chain.adapt_penalty(_FEASIBLE_SHARE, rate, self._bounds(progress, steps), nearly)
        recent = np.append(self.violations, chain.violation)[-_STALLED_STEPS:]
        self.violations = recent if chain.penalty > _FIRST_CEILING else recent[:0]
        if progress < _RELAXING_UNTIL and self._has_stalled():
            # Strategic oscillation: each way out breaks some other limit first.
            chain.penalty = np.array(_RELAXED)
            self.violations, self.was_relaxed = np.empty(0), True

    def _has_stalled(self) -> bool:
        recent = self.violations
        return len(recent) == _STALLED_STEPS and recent.min() > _STALLED_SHARE * recent[0]

    def _bounds(self, progress: float, steps: float) -> tuple[float, float]:
        """Both reach the highest penalty in time to find a design; late, if there are many steps.

        At a high penalty the chain buys a tank for the last few centimetres, which a cheaper move
        would mend later. It then fits the pipes and triggers to that tank, and cannot shed it.
        """
        share = (progress / _FEASIBLE_BY) ** np.interp(steps, _SHORT_AND_LONG, (1, 2))
        floor, ceiling = cooled((FIRST_PENALTY, _FIRST_CEILING), _MOST, share).tolist()
        if self._search.archive.feasible or (self.was_relaxed and progress < _RELAXED_UNTIL):
            floor = float(cooled(_LEAST, _CLOSING_FLOOR, np.interp(progress, _CLOSING, (0, 1))))
        return floor, ceiling
