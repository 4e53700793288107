"""Whole searches side by side, which all learn the best designs at the end of each epoch."""

import math
from collections.abc import Iterator

import numpy as np

from wdnopt_core import Assembly, Choices, Search, Solver, State
from wdnopt_dask.cluster import AbandonedError, Cluster
from wdnopt_dask.epochs import Epoch, Island, run_epoch
from wdnopt_dask.spreading import Spreading

_LEAST_EPOCHS = 8
_EPOCH_SECONDS = 2.0
_RESTARTS = 4


class Islands(Spreading):
    """Epochs are counted in evaluations, so runs repeat; or in seconds, if the budget is."""

    def __init__(self, cluster: Cluster, assembly: Assembly, count: int) -> None:
        super().__init__(cluster, assembly)
        self._count = count
        self.layout = f"{count} islands"

    def solve(self, solver: Solver, search: Search) -> Iterator[State]:
        islands = dict(enumerate(self._islands(search)))
        while at_work := [number for number, each in islands.items() if not each.finished]:
            epochs = dict(
                zip(at_work, self._epochs(search, [islands[n] for n in at_work]), strict=False)
            )
            try:
                results = self._cluster.run(
                    run_epoch, [*epochs.values()], lambda: search.interrupted
                )
            except AbandonedError:
                epochs, results = {}, []
            for number, result in zip(epochs, results, strict=True):
                search.evaluations += result.island.evaluations - islands[number].evaluations
                search.archive.add(*result.best)
                islands[number] = result.island
                for note in result.notes:
                    search.context.note(note)
            yield {
                key: values
                for number, island in islands.items()
                for key, values in island.as_state(str(number)).items()
            }

    def _islands(self, search: Search) -> list[Island]:
        if search.saved:
            return [Island.from_state(search.saved, str(n)) for n in range(self._count)]
        seeds = search.rng.integers(2**63, size=self._count)
        return [Island(dict(np.random.default_rng(seed).bit_generator.state)) for seed in seeds]

    def _epochs(self, search: Search, islands: list[Island]) -> Iterator[Epoch]:
        """One for each island in turn, or fewer where the budget runs out first."""
        evaluations, seconds = self._epoch_length(search, len(islands))
        left, archive = int(search.evaluations_left), search.archive
        for position, island in enumerate(islands):
            share = left // len(islands) + (position < left % len(islands))
            if search.budget.evaluations is not None and not share:
                return
            yield Epoch(
                island,
                best=(archive.choices, archive.scores),
                starts=_best_designs(search) if island.evaluations else search.starts,
                elapsed=search.seconds,
                share=share,
                evaluations=evaluations,
                seconds=seconds,
            )

    def _epoch_length(self, search: Search, islands: int) -> tuple[float, float]:
        """In evaluations and in seconds. A solver that must restart gets few epochs, and long."""
        budget, resumes = search.budget, self._assembly.solver.resumes
        epochs, longest = (_LEAST_EPOCHS, _EPOCH_SECONDS) if resumes else (_RESTARTS, math.inf)
        if budget.seconds and budget.is_by_the_clock:
            turns = math.ceil(islands / self._cluster.threads)
            return math.inf, min(longest, budget.seconds / epochs, search.seconds_left) / turns
        whole = (budget.evaluations or search.review.due) / self._count
        return math.ceil(min(longest * search.context.rate, whole / epochs)), math.inf


def _best_designs(search: Search) -> Choices:
    """A front is shuffled, so that a solver that takes the first few gets all of its range."""
    best = search.archive.choices
    return search.rng.permutation(best) if search.objective_count > 1 else best
