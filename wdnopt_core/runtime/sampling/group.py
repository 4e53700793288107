"""Solving and judging designs in samples of one group's scenarios."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming, calling
from wdnopt_core.interfaces.evaluator import Evaluator, Simulator, Task
from wdnopt_core.interfaces.solver import FAILED
from wdnopt_core.runtime.judging.judge import Judge, failure
from wdnopt_core.runtime.sampling.draws import Factors
from wdnopt_core.runtime.sampling.tasks import (
    on_consumers,
    with_cases,
    with_demands,
    with_roughness,
)
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.scaled import ScaledRuns

Observer = Callable[[Judge, Batch, Ints, Ints], None]
"""It is shown each solved batch, with the sample and the loading case of each of its steps. A run
over time has one of each."""

UNSOLVED = 100.0
"""The least violation of a sample that does not solve, in metres of missing pressure."""

_VALUES_A_TASK, _VALUES_A_BATCH, _VALUES_KEPT = 250_000, 2_000_000, 20_000_000
"""Cases × elements; the second also × candidates."""
_OWN_SIZE, _MOST_SIMULATORS = 16, 4000
"""A simulator's working memory is about that of so many cases."""
_MOST_SPLITS = 24

_Prepared = tuple[Task, Simulator]


class SampledGroup:
    """It takes *pairs* of a sample and one of the scenarios of the group's loading.

    Args:
        group: Its criteria judge the samples.
        factors: The samples.
        evaluator: One to use in place of the group's.
        waived: The classes of the constraints that need not hold.
    """

    def __init__(
        self,
        group: ScenarioGroup,
        factors: Factors,
        evaluator: Evaluator | None = None,
        waived: tuple[type, ...] = (),
    ) -> None:
        self._waived = waived
        self.group, self._factors, self._evaluator = group, factors, evaluator or group.evaluator
        self._kept: OrderedDict[bytes, _Prepared] = OrderedDict()
        self._values_kept = 0
        self._lock = threading.RLock()
        weakref.finalize(self, _close, self._kept)

    @cached_property
    def judge(self) -> Judge:
        prepared = self.group.prepared
        if any(isinstance(each, self._waived) for each in prepared.judge.context.constraints):
            prepared = replace(prepared, waived=self._waived)
        return prepared.judge.under_other_demand()

    @cached_property
    def shares_tasks(self) -> bool:
        """Whether many samples are steady cases of one task. If not, each needs its own."""
        group, is_steady = self.group, not self.group.task.loading.extended
        return is_steady and group.judge.can_judge_by_case and not self._factors.varies_roughness

    def excess(
        self, designs: Batch, samples: Ints, scenarios: Ints, observe: Observer | None = None
    ) -> Floats:
        """Shape (candidates, pairs), as `ScenarioGroup.excess`."""
        if observe is None and self._scaled is not None:
            return self._as_candidates(designs, samples, self._scaled)
        excess = np.empty((len(designs), len(samples)))
        for pairs in self._blocks(samples):
            most = max(_VALUES_A_BATCH // (len(pairs) * self._values_a_pair), 1)
            for first in range(0, len(designs), most):
                rows = np.arange(first, min(first + most, len(designs)))
                some = designs if len(rows) == len(designs) else designs.rows(rows)
                found = self._block(some, samples[pairs], scenarios[pairs], observe)
                excess[rows[:, None], pairs] = found
        return excess

    def solve(self, designs: Batch, samples: Ints, scenarios: Ints) -> Batch:
        """In pairs that fit one task."""
        with nullcontext() if self._evaluator.thread_safe else self._lock:
            task, simulator = self._prepared(samples, scenarios)
            solved = calling(self._evaluator, simulator.run_lean, designs.designs.settings)
        return Batch(task, designs.choices, designs.designs, solved, self._evaluator)

    def close(self) -> None:
        _close(self._kept)
        if scaled := vars(self).pop("_scaled", None):
            scaled.close()

    @cached_property
    def _scaled(self) -> ScaledRuns | None:
        """For runs over time that differ only in demand, if the evaluator takes those together."""
        if self._factors.varies_roughness:
            return None
        return ScaledRuns.of(self.group.task, self._evaluator)

    def _as_candidates(self, designs: Batch, samples: Ints, scaled: ScaledRuns) -> Floats:
        """Each design in each sample is one candidate, so that a single design fills a batch."""
        network, excess = self.group.task.network, np.empty(len(designs) * len(samples))
        factors = on_consumers(self._factors.demand(samples, network), network)
        size = scaled.simulator.batch_size
        for first in range(0, len(excess), size):
            runs = np.arange(first, min(first + size, len(excess)))
            some = designs.rows(runs // len(samples))
            with nullcontext() if self._evaluator.thread_safe else self._lock:
                batch = scaled.solve(some, factors[runs % len(samples)])
            excess[runs] = self._excess(batch, np.zeros(1, np.intp))[:, 0]
        return excess.reshape(len(designs), len(samples))

    @cached_property
    def _cases_a_pair(self) -> int:
        return 1 if self.group.is_by_case else max(len(self.group.task.loading.cases), 1)

    @property
    def _values_a_pair(self) -> int:
        return self._cases_a_pair * self.group.elements

    def _blocks(self, samples: Ints) -> Iterator[Ints]:
        """The places of the pairs that can share each task."""
        size, places = max(_VALUES_A_TASK // self._values_a_pair, 1), np.arange(len(samples))
        alike = [places] if self.shares_tasks else [places[samples == s] for s in set(samples)]
        return (each[at : at + size] for each in alike for at in range(0, len(each), size))

    def _block(
        self, designs: Batch, samples: Ints, scenarios: Ints, observe: Observer | None
    ) -> Floats:
        """An evaluator says only that a candidate failed, so the pair is found by halving."""
        excess, splits = np.empty((len(designs), len(samples))), _MOST_SPLITS
        waiting = [np.arange(len(samples))]
        while waiting:
            pairs = waiting.pop()
            batch = self.solve(designs, samples[pairs], scenarios[pairs])
            if batch.hydraulics.failed.any() and len(pairs) > 1 and splits:
                splits -= 1
                waiting += np.array_split(pairs, 2)
                continue
            cases = self._cases(scenarios[pairs])
            excess[:, pairs] = self._excess(batch, cases)
            if observe is not None:
                observe(self.judge, batch, samples[pairs].repeat(self._cases_a_pair), cases)
        return excess

    def _excess(self, batch: Batch, cases: Ints) -> Floats:
        unsolved = UNSOLVED * failure(batch)[:, None] / FAILED
        return np.where(batch.hydraulics.failed[:, None], unsolved, self._judged(batch, cases))

    def _judged(self, batch: Batch, cases: Ints) -> Floats:
        judge = self.judge
        if batch.task.loading.extended or not judge.can_judge_by_case:
            return np.nan_to_num(judge.loading_violation(batch), nan=UNSOLVED)[:, None]
        by_case = judge.loading_excess(batch, cases)
        return over_scenarios(by_case.reshape(len(batch), -1, self._cases_a_pair))

    def _cases(self, scenarios: Ints) -> Ints:
        if self.group.is_by_case:
            return scenarios
        return np.tile(np.arange(self._cases_a_pair), len(scenarios))

    def _prepared(self, samples: Ints, scenarios: Ints) -> _Prepared:
        """Those used last are kept, since every design meets the same samples."""
        key = samples.tobytes() + scenarios.tobytes()
        with self._lock:
            if key not in self._kept:
                while self._values_kept > _VALUES_KEPT or len(self._kept) >= _MOST_SIMULATORS:
                    task, simulator = self._kept.popitem(last=False)[1]
                    self._values_kept -= self._size(task)
                    simulator.close()
                task = self._task(samples, scenarios)
                with blaming(self._evaluator):
                    self._kept[key] = task, self._evaluator.prepare(task)
                self._values_kept += self._size(task)
            self._kept.move_to_end(key)
            return self._kept[key]

    def _size(self, task: Task) -> int:
        return (len(task.loading.cases) + _OWN_SIZE) * self.group.elements

    def _task(self, samples: Ints, scenarios: Ints) -> Task:
        task, site = self.group.task, self.group.site
        demand = self._factors.demand(samples, task.network)
        if task.loading.extended:
            task = with_demands(task, demand[0], site)
        else:
            cases = [task.loading.cases[case] for case in self._cases(scenarios).tolist()]
            task = with_cases(task, cases, demand.repeat(self._cases_a_pair, axis=0))
        if self._factors.varies_roughness:
            task = with_roughness(task, self._factors.roughness(samples[:1], task.network)[0], site)
        return task


def over_scenarios(excess: Floats) -> Floats:
    """Along the last axis: the sum of the violations; or, with none, minus the least to spare."""
    if excess.shape[-1] == 1:
        return np.asarray(excess[..., 0])
    worst = excess.max(axis=-1, initial=-np.inf)
    return np.asarray(np.where(worst > 0, excess.clip(min=0).sum(axis=-1), worst))


def _close(kept: dict[bytes, _Prepared]) -> None:
    while kept:
        kept.popitem()[1][1].close()
