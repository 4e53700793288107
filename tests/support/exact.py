"""Small sizing studies, for checking the exact solvers against enumeration."""

import numpy as np

from networks import network, random_inp
from wdnopt_core import Study

SIZES = [(80, 11.3), (125, 19.7), (200, 41.9), (300, 83.1)]


def catalogue(sizes=SIZES):
    return [{"diameter_mm": diameter, "cost_per_m": cost} for diameter, cost in sizes]


def study(text, pressure=30, constraints=(), problem=None, **keys):
    return Study.load(
        {
            "network": network(text),
            "problem": {"type": "pipe_sizing", "catalogue": catalogue(), **(problem or {})},
            "constraints": [{"type": "min_pressure", "value": f"{pressure} m"}, *constraints],
            "workers": 1,
            "reporters": [],
            **keys,
        }
    )


def random_study(seed, *, loops=2, sources=1, formula="H-W", minor_losses=False, **keys):
    """Seven pipes, with a limit on pressure that mostly binds."""
    text = random_inp(seed, 8 - loops - sources, loops, sources, formula, minor_losses)
    return study(text, round(np.random.default_rng(seed).uniform(30, 46), 1), **keys)


def solved(given, name, /, **options):
    return Study.load(given, solver={"type": name, **options}).run()


def cost(result):
    return result.best.objectives["cost"]


def every_design(assembly):
    sizes = assembly.context.plan.space.sizes
    return np.indices(sizes).reshape(len(sizes), -1).T.astype(np.int16)
