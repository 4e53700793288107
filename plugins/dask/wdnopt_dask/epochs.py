"""An island's search between two exchanges. It is a resume, so any worker can run it."""

import json
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wdnopt_core import Assembly, Budget, Choices, Scores, Search, State


@dataclass(frozen=True)
class Island:
    """All that one search needs to carry on."""

    rng: dict[str, Any]
    saved: State = field(default_factory=dict)
    evaluations: int = 0
    finished: bool = False
    governing: list[int] = field(default_factory=lambda: [0])

    def as_state(self, prefix: str) -> State:
        facts = json.dumps([self.rng, self.evaluations, self.finished, self.governing]).encode()
        own = {f"{prefix}.{name}": values for name, values in self.saved.items()}
        return {prefix: np.frombuffer(facts, np.uint8), **own}

    @staticmethod
    def from_state(state: State, prefix: str) -> "Island":
        rng, *facts = json.loads(state[prefix].tobytes())
        keys = (key for key in state if key.startswith(f"{prefix}."))
        saved = {key.removeprefix(f"{prefix}."): state[key] for key in keys}
        return Island(rng, saved, *facts)


@dataclass(frozen=True)
class Epoch:
    island: Island
    best: tuple[Choices, Scores]
    """Of all the islands so far."""
    starts: Choices
    elapsed: float
    """Search time before this epoch."""
    share: int
    """This island's part of the evaluations that the run has left."""
    evaluations: float
    seconds: float
    """The epoch ends at the solver's first step past either of these two."""


@dataclass(frozen=True)
class EpochResult:
    island: Island
    best: tuple[Choices, Scores]
    notes: list[str]


def run_epoch(assembly: Assembly, epoch: Epoch) -> EpochResult:
    search, solver = _restored(assembly, epoch), assembly.solver
    steps, saved, finished = solver.solve(search), epoch.island.saved, False
    for state in steps:
        saved = state if state and solver.resumes else {}
        spent, taken = search.evaluations - epoch.island.evaluations, search.seconds - epoch.elapsed
        if search.stopping or spent >= epoch.evaluations or taken >= epoch.seconds:
            break
    else:
        finished = not search.stopping
    rng = dict(search.rng.bit_generator.state)
    cases = search.governing.cases.tolist()
    island = Island(rng, _copied(saved), search.evaluations, finished, cases)
    if isinstance(steps, Generator):
        steps.close()
    return EpochResult(
        island, (search.archive.choices, search.archive.scores), [*assembly.site.notes]
    )


def _restored(assembly: Assembly, epoch: Epoch) -> Search:
    """A solver that resumes plans for the rest of the run, and any other for one epoch."""
    island, budget = epoch.island, assembly.study.budget
    share, deadline = epoch.share, budget.seconds
    if not assembly.solver.resumes:
        share = int(min(share, epoch.evaluations))
        deadline = deadline and min(deadline, epoch.elapsed + epoch.seconds)
    planned = island.evaluations + share
    own_budget = Budget(seconds=deadline, evaluations=budget.evaluations and planned)
    search = Search(assembly, own_budget, seed=0)
    search.rng.bit_generator.state = island.rng
    search.evaluations, search.seconds, search.review.due = (
        island.evaluations,
        epoch.elapsed,
        planned,
    )
    search.governing.cases = np.array(island.governing)
    search.archive.add(*epoch.best)
    search.starts, search.saved = epoch.starts.copy(), _copied(island.saved) or None
    return search


def _copied(state: State) -> State:
    """A solver writes into its state, and an epoch may have to be run twice."""
    return {name: np.array(values) for name, values in state.items()}
