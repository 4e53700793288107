"""Running the best moves again with a trace more or less demand, where designs hold by chance.

Out of many moves, the best is often one whose pumps just happen not to start together. It fails
in any other engine, and so it cannot be confirmed.
"""

import numpy as np

from wdnopt_core import Choices, Floats, Ints, Scores, Search
from wdnopt_search.system.penalty import NEARLY_FEASIBLE

_RUNS, _MOVES_A_FINALIST = 4, 8
_PROBE_RUNS, _PROBE_SHARE = 8, 0.2
_ROUNDING = 5e-3
"""A violation that the trace of demand may cause by itself."""
_MOST_VIOLATION = 20.0
"""So that one run which does not solve leaves the finalists comparable."""


class Race:
    """It starts once a design that nearly holds has failed plainly in a perturbed run."""

    def __init__(self, search: Search, *, is_on: bool) -> None:
        self._search, self.is_on = search, is_on

    def probe(self, design: Choices, violation: float) -> None:
        """Now and then, see whether it must start. A front has designs enough to lose some."""
        search = self._search
        if self.is_on or violation > NEARLY_FEASIBLE or search.objective_count > 1:
            return
        if search.rng.random() < _PROBE_SHARE:
            worst = search.perturbed(design[None], _PROBE_RUNS).max()
            self.is_on = bool(worst > violation + NEARLY_FEASIBLE)

    def finalists(self, scores: Scores, merit: Floats) -> Ints:
        """The first row, which is the chain's design, and the best moves; or none."""
        order = np.argsort(merit, kind="stable")
        if not self.is_on or scores.violation[order[0]] > NEARLY_FEASIBLE:
            return order[:0]
        return np.append(0, order[order > 0][: max(len(order) // _MOVES_A_FINALIST - 1, 1)])

    def run(self, designs: Choices, violation: Floats) -> Floats:
        """Each one's violation, raised to its mean in perturbed runs."""
        found = self._search.perturbed(designs, _RUNS).clip(max=_MOST_VIOLATION)
        found[found <= _ROUNDING] = 0
        return np.asarray(np.maximum(violation, found.mean(axis=1)))
