"""The classic particle swarm, on integer choices."""

import numpy as np

from wdnopt_core import Choices, Floats, Space
from wdnopt_swarm.flight import Flock, ParticleSwarm, Weight

# The greatest step, as a share of a variable's range.
_TOP_SPEED = 0.5


class Pso(ParticleSwarm):
    """Particle swarm optimisation (Kennedy and Eberhart, 1995), with positions rounded down."""

    name = "pso"

    inertia: Weight = 0.73
    """The share of its velocity that a particle keeps."""
    cognitive: Weight = 1.5
    """The pull of a particle's own best design."""
    social: Weight = 1.5
    """The pull of the swarm's best design."""

    def _launch(
        self, choices: Choices, space: Space, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        velocity = rng.uniform(-_TOP_SPEED, _TOP_SPEED, choices.shape) * space.sizes
        return choices.astype(np.float64) + 0.5, velocity

    def _fly(self, flock: Flock, space: Space, rng: np.random.Generator) -> None:
        from wdnopt_swarm.backend import moved_within

        upper = space.sizes.astype(np.float64)
        velocity = self._pulled_velocity(flock, rng).clip(-_TOP_SPEED * upper, _TOP_SPEED * upper)
        flock.position = moved_within(flock.position, velocity, upper)
        # A particle bounces off a wall, where it would otherwise stick.
        flock.velocity = np.where(flock.position % upper == 0, -velocity, velocity)

    def _designs(self, position: Floats, space: Space) -> Choices:
        return np.minimum(position, space.sizes - 1).astype(np.int16)
