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

    def as_state(self, prefix: str) -> State:
        facts = json.dumps([self.rng, self.evaluations, self.finished]).encode()
        own = {f"{prefix}.{name}": values for name, values in self.saved.items()}
        return {prefix: np.frombuffer(facts, np.uint8), **own}

    @staticmethod
    def from_state(state: State, prefix: str) -> "Island":
        rng, evaluations, finished = json.loads(state[prefix].tobytes())
        keys = (key for key in state if key.startswith(f"{prefix}."))
        saved = {key.removeprefix(f"{prefix}."): state[key] for key in keys}
        return Island(rng, saved, evaluations, finished)


@dataclass(frozen=True)
class Leg:
    island: Island
    best: tuple[Choices, Scores]
    """Of all the islands so far."""
    starts: Choices
    elapsed: float
    """Search time before this leg."""
    share: int
    """This island's part of the evaluations that the run has left."""
    evaluations: float
    seconds: float
    """The leg ends at the solver's first step past either of these two."""


@dataclass(frozen=True)
class Arrival:
    island: Island
    best: tuple[Choices, Scores]
    notes: list[str]


def run_leg(assembly: Assembly, leg: Leg) -> Arrival:
    search, solver = _restored(assembly, leg), assembly.solver
    steps, saved, finished = solver.solve(search), leg.island.saved, False
    for state in steps:
        saved = state if state and solver.resumes else {}
        spent, taken = search.evaluations - leg.island.evaluations, search.seconds - leg.elapsed
        if search.stopping or spent >= leg.evaluations or taken >= leg.seconds:
            break
    else:
        finished = not search.stopping
    rng = dict(search.rng.bit_generator.state)
    island = Island(rng, _copied(saved), search.evaluations, finished)
    if isinstance(steps, Generator):
        steps.close()
    return Arrival(island, (search.archive.choices, search.archive.scores), [*assembly.site.notes])


def _restored(assembly: Assembly, leg: Leg) -> Search:
    """A solver that resumes plans for the rest of the run, and any other for this leg alone."""
    island, budget = leg.island, assembly.study.budget
    share, deadline = leg.share, budget.seconds
    if not assembly.solver.resumes:
        share = int(min(share, leg.evaluations))
        deadline = deadline and min(deadline, leg.elapsed + leg.seconds)
    planned = island.evaluations + share
    own_budget = Budget(seconds=deadline, evaluations=budget.evaluations and planned)
    search = Search(assembly, own_budget, seed=0)
    search.rng.bit_generator.state = island.rng
    search.evaluations, search.seconds, search.review.due = island.evaluations, leg.elapsed, planned
    search.archive.add(*leg.best)
    search.starts, search.saved = leg.starts.copy(), _copied(island.saved) or None
    return search


def _copied(state: State) -> State:
    """A solver writes into its state, and a leg may have to be run twice."""
    return {name: np.array(values) for name, values in state.items()}
