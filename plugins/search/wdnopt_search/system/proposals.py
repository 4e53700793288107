"""The designs to try next: the problems' own moves, and guided ones for the pipes."""

import numpy as np

from wdnopt_core import Bools, Choices, Floats, OffersPipeChoices, Search
from wdnopt_search.moves import Neighbourhood
from wdnopt_search.system.pipes import PipeMoves

_DRAWS = 3
_STALE = 6
"""So many variables may differ from the design whose hydraulics guide the moves."""
# The shares of: another problem's move; widening; narrowing; both; and the first with either.
_WHEN_IT_HOLDS = (0.55, 0.06, 0.14, 0.13, 0.06, 0.06)
_WHEN_IT_BREAKS = (0.55, 0.20, 0.06, 0.09, 0.07, 0.03)
_OTHER, _WIDENS, _NARROWS = (0, 4, 5), (1, 3, 4), (2, 3, 5)


class Proposer:
    def __init__(self, search: Search, guide: Choices, needs: Floats) -> None:
        self._search, self._neighbourhood = search, Neighbourhood(search)
        self.guide, self.needs = guide, needs
        """A recent design, and `PipeMoves.needs` of it; empty until that is first asked."""
        sizing = (each for each in search.plan.parts() if isinstance(each[0], OffersPipeChoices))
        self._pipes = next((PipeMoves(search, *each) for each in sizing), None)

    def propose(
        self, design: Choices, count: int, is_idle: Bools, *, breaks_limits: bool
    ) -> Choices:
        """Moves that change only idle variables are taken last."""
        pipes, rng = self._pipes, self._search.rng
        drawn = self._neighbourhood.neighbours(np.tile(design, (_DRAWS * count, 1)))
        if pipes is not None:
            drawn[:, pipes.variables] = design[pipes.variables]
        is_same = drawn == design
        order = np.lexsort(((is_same | is_idle).all(axis=1), is_same.all(axis=1)))
        moved = drawn[order[:count]]
        if pipes is None:
            return moved

        is_changed = design != self.guide
        is_stale = is_changed.sum() > _STALE and is_changed[pipes.variables].any()
        if is_stale or not self.needs.size:
            self.guide, self.needs = design, pipes.needs(design)
        shares = _WHEN_IT_BREAKS if breaks_limits else _WHEN_IT_HOLDS
        kind = rng.choice(len(shares), count, p=shares)
        is_unmoved = (moved == design).all(axis=1)
        kind[is_unmoved] = rng.integers(1, 4, is_unmoved.sum())
        moved[~np.isin(kind, _OTHER)] = design
        pipes.narrow(moved, np.flatnonzero(np.isin(kind, _NARROWS)), design)
        pipes.widen(moved, np.flatnonzero(np.isin(kind, _WIDENS)), design, self.needs)
        return moved
