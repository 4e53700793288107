"""The study's scenarios under the reference evaluator, for a search that cannot trust its own."""

import threading

from wdnopt_core.arrays import Choices, Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.solver import Scores
from wdnopt_core.runtime.scenarios.by_file import ByFile
from wdnopt_core.runtime.scenarios.scenario_list import ScenarioList


class ByReference:
    """Scores as `ScenarioList` does. Threads take turns, since they cannot share the reference."""

    def __init__(self, scenarios: ScenarioList, *, is_by_file: bool) -> None:
        reference = scenarios.main.site.reference
        self.scenarios = scenarios.changed(lambda g: g.prepared, reference, keeps_numbers=True)
        self._scorer = ByFile(self.scenarios) if is_by_file else self.scenarios
        self._lock = threading.RLock()  # An objective may simulate the backlog while it is scored.

    def score(self, choices: Choices, scenarios: Ints | None) -> Scores:
        with self._lock:
            return self._scorer.score(choices, scenarios)

    def excess(self, choices: Choices, scenarios: Ints) -> Floats:
        with self._lock:
            return self._scorer.excess(choices, scenarios)

    def simulate(self, choices: Choices, place: int, cases: Ints | None) -> Batch:
        with self._lock:
            return self._scorer.simulate(choices, place, cases)
