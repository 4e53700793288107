"""For a model that EPANET often fails to solve: the check that it runs a design to its end."""

from collections.abc import Callable

import numpy as np

from wdnopt_core import Batch, CaseCheck, Choices, Edits, Floats, Ints, Site


class RunsToTheEnd(CaseCheck):
    """A faster evaluator may solve what EPANET cannot, and then no design would be confirmed.

    The violation is the share of the run that is not reached, which guides a search.
    """

    own_cases, scale = 1, 0.1

    def __init__(self, site: Site, edits: Callable[[Choices], Edits]) -> None:
        self._site, self._edits = site, edits
        self._known: dict[str, float] = {}

    def own_case_name(self, case: int) -> str:
        return "the exported file's run"

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        if batch.solved is None or not batch.task.warm_up:
            return np.zeros((len(batch), 1))
        return np.array([[self._unreached(self._edits(choice))] for choice in batch.choices])

    def _unreached(self, edits: Edits) -> float:
        if (key := repr(edits)) not in self._known:
            run = self._site.simulate(self._site.edited(edits))
            reached = run.hydraulics.time[0, -1] / (run.network.times.duration + 1)
            self._known[key] = 0.0 if run.hydraulics.converged[0] else float(1 - reached)
        return self._known[key]
