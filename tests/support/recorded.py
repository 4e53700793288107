"""Studies whose answers at a release are on record, so that no later one does worse.

Run as a script on a release, this writes the record into the folder that it is given: each
study's figure for several seeds, and some results and checkpoints as that release stored them.
"""

import gzip
import json
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from wdnopt_core import Study, run

ROOT = Path(__file__).parents[2]
SPECS = ROOT / "specs"
DATA = Path(os.environ.get("WDNOPT_DATA", ROOT.parent / "shared" / "data"))
SEEDS = (1, 2, 3, 4, 5)

EXAMPLES = {
    "bursts": 4000,
    "districts": 1500,
    "fire_flow": 4000,
    "growth": 2500,
    "hanoi": 600_000,
    "hillside": 4000,
    "hydrants": 3000,
    "new_york": 300_000,
    "phases": 20_000,
    "pressure": 600,
    "r9": 400_000,
    "two_loop_front": 40_000,
    "two_source": 400_000,
    "whole_system": 2000,
}
"""The examples in specs/, each with its budget of evaluations."""
PUBLIC = {
    "van_zyl": {
        "network": "vanzyl/van_zyl.inp",
        "problem": "pump_schedule",
        "constraints": [{"type": "max_starts", "value": 3}, "tanks_recover"],
        "budget": {"evaluations": 20_000},
    },
    "net25": {
        "network": "valves/Net25.inp",
        "problem": {"type": "pressure_valves", "new_valves": 2, "step": "1 h"},
        "constraints": [{"type": "min_pressure", "value": "30 m"}],
        "budget": {"evaluations": 1500},
    },
}
"""Studies of the public networks."""
AS_RELEASED = {
    "growth": {
        "conditions": {"demand_factor": 1.4, "duration": "24 h"},
        "problem": {
            "type": "pipe_sizing",
            "catalogue": "tables/growth_pipes.csv",
            "works": [{"pipes": "all", "actions": ["leave", "upsize"]}],
        },
        "constraints": [
            {"type": "min_pressure", "value": "35 psi", "nodes": {"with_demand": True}},
            {"type": "min_tank_level", "value": "1.5 ft"},
        ],
    }
}
"""The keys that an example had at the release, where it has others now."""
STORED = ("districts", "hillside", "phases", "pressure", "whole_system")


def study(name, **keys):
    if name in PUBLIC:
        network = DATA / PUBLIC[name]["network"]
        return Study.load(PUBLIC[name], network=network, workers=1, **keys)
    budget, keys = {"evaluations": EXAMPLES[name]}, AS_RELEASED.get(name, {}) | keys
    return Study.load(SPECS / f"{name}.yaml", budget=budget, workers=1, **keys)


def figure(name, seed):
    """The first objective's least value, or None if no design is feasible."""
    result = run(study(name, seed=seed))
    return result.solutions[0].objectives[result.goals[0].name] if result.feasible else None


def store(name, folder):
    """A finished result, and the checkpoint of a run that was stopped."""
    pressed = []

    def press_ctrl_c(progress):
        if progress.evaluations and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    with tempfile.TemporaryDirectory() as scratch:
        study(name).run(scratch, progress=press_ctrl_c)
        shutil.copy(Path(scratch, "checkpoint.npz"), folder / f"{name}.checkpoint.npz")
    text = study(name).run().model_dump_json()
    (folder / f"{name}.result.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name in STORED:
        store(name, folder)
    rows = (
        f"{json.dumps(name)}: {json.dumps([figure(name, seed) for seed in SEEDS])}"
        for name in (*EXAMPLES, *PUBLIC)
    )
    (folder / "figures.json").write_text("{\n" + ",\n".join(rows) + "\n}\n", "utf-8")
