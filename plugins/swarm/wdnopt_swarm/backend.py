"""pyswarms' step functions, without its side effects. Importing this module loads pyswarms.

They draw from the study's own generator, write no report.log, and leave logging as it is.
"""

from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from unittest.mock import patch

import numpy as np

from wdnopt_core import Floats

# On import, pyswarms would replace the root logger's handlers with one that writes report.log.
with patch("logging.config.dictConfig"):
    from pyswarms.backend import Swarm, compute_position, compute_velocity


def pulled_velocity(
    position: Floats,
    velocity: Floats,
    own_best: Floats,
    swarm_best: Floats,
    weights: tuple[float, float, float],
    rng: np.random.Generator,
) -> Floats:
    """w v + c1 r1 (own best − x) + c2 r2 (swarm's best − x), for weights (w, c1, c2)."""
    options = dict(zip(("w", "c1", "c2"), weights, strict=True))
    swarm = Swarm(position, velocity, options=options, pbest_pos=own_best, best_pos=swarm_best)
    return _drawing_from(rng, compute_velocity)(swarm, None, lambda velocity, *_, **__: velocity)


def moved_within(position: Floats, velocity: Floats, upper: Floats) -> Floats:
    """x + v, stopping at 0 and at `upper`."""
    swarm = Swarm(position, velocity)
    return np.asarray(compute_position(swarm, (0, upper), lambda x, bounds: x.clip(*bounds)))


def _drawing_from(
    rng: np.random.Generator, function: Callable[..., Floats]
) -> Callable[..., Floats]:
    """A copy of the function to which `np.random` is `rng`, and not NumPy's global generator."""
    names = function.__globals__ | {"np": SimpleNamespace(random=rng)}
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)
