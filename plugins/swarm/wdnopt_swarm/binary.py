"""Particle swarms on bits. A variable with more than two options takes several."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Bools, Choices, Floats, Space
from wdnopt_swarm.bits import GrayCode
from wdnopt_swarm.flight import Flock, ParticleSwarm, Weight


class _BinarySwarm(ParticleSwarm):
    """A bit's velocity is its leaning towards 1."""

    max_velocity: Annotated[float, Field(gt=0, le=100)] | None = None
    """The limit on a bit's velocity. By default, a settled particle flips about one bit a step."""

    def _top_speed(self, bits: Floats) -> float:
        return self.max_velocity or math.log(max(bits.shape[1], 4))

    def _launch(
        self, choices: Choices, space: Space, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        bits = GrayCode(space.sizes).encode(choices)
        # Leaning towards its own bits, a particle does not forget a good start in one step.
        return bits, _signs(bits) * self._top_speed(bits) / 2

    def _designs(self, position: Floats, space: Space) -> Choices:
        return GrayCode(space.sizes).decode(position)


class Bpso(_BinarySwarm):
    """The binary particle swarm of Kennedy and Eberhart (1997).

    Velocities are those of `pso`, and each bit is set to 1 with the chance sigmoid(velocity).
    """

    name = "bpso"

    inertia: Weight = 1.0
    """The share of its velocity that a particle keeps. Below 1, settled bits turn random."""
    cognitive: Weight = 2.0
    """The pull of a particle's own best design."""
    social: Weight = 2.0
    """The pull of the swarm's best design."""

    def _fly(self, flock: Flock, space: Space, rng: np.random.Generator) -> None:
        top = self._top_speed(flock.position)
        flock.velocity = self._pulled_velocity(flock, rng).clip(-top, top)
        flock.position = _happens(flock.velocity, rng).astype(np.float64)


class BpsoKhanesar(_BinarySwarm):
    """The binary particle swarm of Khanesar, Teshnehlab and Shoorehdeli (2007).

    The best designs push each bit towards their own value, even where it already agrees, and a
    bit flips with the chance sigmoid(velocity of change).
    """

    name = "bpso_khanesar"

    inertia: Weight = 0.9
    """The share of its velocity that a particle keeps."""
    cognitive: Weight = 1.0
    """The push of a particle's own best design."""
    social: Weight = 1.0
    """The push of the swarm's best design."""

    def _fly(self, flock: Flock, space: Space, rng: np.random.Generator) -> None:
        own, shared = rng.random((2, *flock.position.shape))
        towards_one = (
            self.inertia * flock.velocity
            + self.cognitive * own * _signs(flock.own_best)
            + self.social * shared * _signs(flock.swarm_best)
        )
        top = self._top_speed(flock.position)
        flock.velocity = towards_one.clip(-top, top)
        # The paper's velocity towards 0 gets the opposite pushes, so it is minus this one.
        flips = _happens(-_signs(flock.position) * flock.velocity, rng)
        flock.position = np.where(flips, 1 - flock.position, flock.position)


def _signs(bits: Floats) -> Floats:
    return 2 * bits - 1


def _happens(velocity: Floats, rng: np.random.Generator) -> Bools:
    return np.asarray(rng.random(velocity.shape) < 1 / (1 + np.exp(-velocity)))
