"""What every particle swarm shares: the loop, and each particle's memory."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Choices, Count, Floats, Ints, Scores, Search, Solver, Space, State

Weight = Annotated[float, Field(ge=0, le=10)]

_PATIENCE = 100


@dataclass
class Flock:
    """A particle's best is the one that breaks the constraints least, and then costs least."""

    position: Floats
    velocity: Floats
    own_best: Floats
    best_objective: Floats
    best_violation: Floats
    iteration: Ints
    last_gain: Ints

    @property
    def swarm_best(self) -> Floats:
        return np.asarray(self.own_best[np.lexsort((self.best_objective, self.best_violation))[0]])

    def remember(self, scores: Scores) -> None:
        objective, violation = scores.objectives[:, 0], scores.violation
        better = (violation < self.best_violation) | (
            (violation == self.best_violation) & (objective < self.best_objective)
        )
        self.own_best[better] = self.position[better]
        self.best_objective[better] = objective[better]
        self.best_violation[better] = violation[better]
        self.iteration = np.array(self.iteration + 1)
        if better.any():
            self.last_gain = self.iteration


class ParticleSwarm(Solver):
    resumes = True

    particles: Annotated[int, Field(ge=2, le=100_000)] = 64
    """The size of the swarm."""
    iterations: Annotated[Count, Field(ge=1)] | None = None
    """How often the swarm is scored, at most. The default leaves the end to the budget."""
    inertia: Weight
    cognitive: Weight
    social: Weight

    @abstractmethod
    def _launch(
        self, choices: Choices, space: Space, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The positions that stand for these designs, and their first velocities."""

    @abstractmethod
    def _fly(self, flock: Flock, space: Space, rng: np.random.Generator) -> None:
        """Give every particle its next velocity and position."""

    @abstractmethod
    def _designs(self, position: Floats, space: Space) -> Choices: ...

    def solve(self, search: Search) -> Iterator[State]:
        space, rng = search.space, search.rng
        if search.saved:
            flock = Flock(**search.saved)
        else:
            flock = self._flock(search.first_designs(self.particles), search, np.array(0))
        while self.iterations is None or flock.iteration < self.iterations:
            if flock.iteration - flock.last_gain >= _PATIENCE:
                # The swarm has closed in on one design. Keep the best, and scatter the rest.
                designs = [search.archive.choices[:1], space.sample(rng, self.particles - 1)]
                flock = self._flock(np.concatenate(designs), search, flock.iteration)
            elif flock.iteration:
                self._fly(flock, space, rng)
            flock.remember(search.evaluate(self._designs(flock.position, space)))
            yield vars(flock)

    def _flock(self, designs: Choices, search: Search, iteration: Ints) -> Flock:
        position, velocity = self._launch(designs, search.space, search.rng)
        objective, violation = np.full((2, len(designs)), np.inf)
        return Flock(
            position, velocity, position.copy(), objective, violation, iteration, iteration
        )

    def _pulled_velocity(self, flock: Flock, rng: np.random.Generator) -> Floats:
        from wdnopt_swarm.backend import pulled_velocity

        weights = (self.inertia, self.cognitive, self.social)
        return pulled_velocity(
            flock.position, flock.velocity, flock.own_best, flock.swarm_best, weights, rng
        )
