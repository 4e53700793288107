"""Following EPANET where it stalls a constant-power pump on its way to a solution.

Whether it does so rests on the order of its iterations, so it can only be seen, and not foreseen.
"""

from contextlib import closing

import numpy as np

from wdnopt_core import Evaluator, Hydraulics, Ints, Settings, Task
from wdnopt_native.pumps import stall_flows


def stalling_pumps(task: Task) -> Ints:
    """The links of those that EPANET may stall."""
    return np.flatnonzero(stall_flows(task.network))


def stalled_in(reference: Hydraulics, task: Task, engine: Evaluator) -> Ints:
    """The pumps that never run in the reference's solution, though they do in the engine's."""
    pumps = stalling_pumps(task)
    with closing(engine.prepare(task)) as simulator:
        own = simulator.run_lean(Settings.unchanged())
        runs, runs_there = (
            each.flow_in(pumps)[0].max(axis=0) > stall_flows(task.network)[pumps]
            for each in (own, reference)
        )
    return np.asarray(pumps[runs & ~runs_there])
