"""The steady states that a task comes to: its loading cases, or the steps of an extended period."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import DAY, Case, Floats, Ints, Task, Times


@dataclass(frozen=True, eq=False)
class Steps:
    cases: tuple[Case, ...]
    """Steps whose patterns all agree share a case, which is solved once."""
    case: Ints
    """By step, as are the rest."""
    time: Floats
    duration: Floats

    @staticmethod
    def of(task: Task) -> "Steps":
        """An extended period must have no tanks, controls or rules to tie its steps together."""
        network = task.network
        if cases := task.loading.cases:
            time = np.array([case.time for case in cases], np.float64)
            return Steps(cases, np.arange(len(cases)), time, np.full(len(cases), DAY / len(cases)))
        times = step_times(network.times)
        numbers: dict[bytes, int] = {}
        case = np.array(
            [numbers.setdefault(network.multipliers(t).tobytes(), len(numbers)) for t in times]
        )
        cases = tuple(Case.at(network, times[i]) for i in np.unique(case, return_index=True)[1])
        time = np.array(times, np.float64)
        return Steps(cases, case, time, np.diff(time, append=time[-1]))

    def by_step(self, by_case: Floats) -> Floats:
        return by_case if len(self.case) == len(self.cases) else by_case[self.case]


def step_times(times: Times) -> list[int]:
    """As EPANET steps: to the next hydraulic step, pattern period or report, whichever is first."""
    steps = [0]
    while (now := steps[-1]) < times.duration:
        period = ((now + times.pattern_start) // times.pattern_step + 1) * times.pattern_step
        report = (now // times.report_step + 1) * times.report_step
        steps.append(min(now + times.hydraulic_step, period, report))
    return steps
