"""Short studies that between them use every library, for a run at the lowest versions."""

from wdnopt_core import run

PIPES = "two_loop/two_loop.yaml"
STUDIES = {
    "reports": (PIPES, {"reporters": ["html", "xlsx", "plots", "geojson"]}),
    "front": (PIPES, {"objectives": ["cost", "network_resilience"], "solver": "nsga2"}),
    "swarm": (PIPES, {"solver": "bpso"}),
    "highs": (PIPES, {"solver": "branch_and_bound", "budget": {"seconds": 5}}),
    "scip": (PIPES, {"solver": "gdp", "budget": {"seconds": 5}}),
    "dask": (PIPES, {"executor": "dask", "workers": 2}),
    "districts": ("districts/districts.yaml", {"evaluator": "epanet"}),
    "pumps": ("hillside/hillside.yaml", {"evaluator": "epanet"}),
}

for name, (spec, changes) in STUDIES.items():
    result = run(spec, name, **{"budget": {"evaluations": 1000}, "workers": 1} | changes)
    print(f"{name}: {result.status}")
