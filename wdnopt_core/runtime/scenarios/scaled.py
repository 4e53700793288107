"""Runs over time in which each candidate has its own factors on the demands."""

from dataclasses import dataclass, replace

from wdnopt_core.arrays import Floats
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.runtime.preparing.choosing import evaluator_refusal


@dataclass(frozen=True, eq=False)
class ScaledRuns:
    task: Task
    evaluator: Evaluator
    simulator: Simulator

    @staticmethod
    def of(task: Task, evaluator: Evaluator) -> "ScaledRuns | None":
        """None for steady cases, or if the evaluator does not take such candidates together."""
        scaled = replace(task, needs=task.needs | {"demand_factor"})
        with blaming(evaluator):
            if not task.loading.extended or evaluator_refusal(evaluator, scaled):
                return None
            return ScaledRuns(task, evaluator, evaluator.prepare(scaled))

    def solve(self, designs: Batch, factors: Floats) -> Batch:
        """`factors` is by candidate and node."""
        settings = replace(designs.designs.settings, demand_factor=factors)
        solved = calling(self.evaluator, self.simulator.run_lean, settings)
        return Batch(self.task, designs.choices, designs.designs, solved, self.evaluator)

    def close(self) -> None:
        self.simulator.close()
