"""The town trial: the first answer of `wdnopt init` and `wdnopt run`, on models that you name.

Each exported file runs in plain EPANET 2.2 beside the user's own, for a week, or for a day where
the demand has grown. An answer fails if it is not feasible, has over three cautions, halts sooner,
empties a tank, or leaves a consumer 1.5 m under both 14 m and what it has today.
"""

import argparse
import contextlib
import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wdnopt_core import DAY, InputError, Network, Result, Study
from wdnopt_core.cli.networks import init
from wdnopt_epanet import read_inp

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from pumping import TARIFF

from old_epanet import replay_2_2

JOBS = ("schedule", "leakage", "districts", "reinforce")
_LEAST, _TOLERANCE, _EMPTY, _MOST_CAUTIONS = 14.0, 1.5, 0.01, 3
_CUT_OFF = -100.0


class Week:
    """A file's run in EPANET 2.2, read at the nodes of the user's network, in metres."""

    def __init__(self, data: bytes, given: Network, days: int) -> None:
        text = data.decode("latin-1").partition("[END]")[0]
        run = replay_2_2(f"{text}\n[TIMES]\nDuration {24 * days}\n[END]\n".encode("latin-1"))
        head = np.array([run.head[name] for name in given.nodes.ids])
        self.until = run.times[-1]
        self.lowest = head.min(axis=1) * given.units.factor("length") - given.nodes.elevation


def harm(design: Week, today: Week, given: Network) -> str:
    if design.until < today.until:
        return f"halts on day {design.until // DAY + 1}"
    short = np.minimum(today.lowest, _LEAST) - design.lowest
    short[~given.has_demand | (today.lowest < _CUT_OFF)] = 0
    if short.max() > _TOLERANCE:
        return f"node {given.nodes.ids[short.argmax()]} lacks {short.max():.1f} m"
    for tank in given.tanks:
        if design.lowest[tank.node] < tank.min_level + _EMPTY <= today.lowest[tank.node]:
            return f"tank {given.nodes.ids[tank.node]} empties"
    return ""


def figure(result: Result, job: str) -> str:
    (value,) = result.best.objectives.values()
    figures = {each.label: each.value for each in result.best.details.figures}
    if job == "districts":
        return f"{figures['Demand in districts']:.0%} in {figures['Districts']}"
    if job == "reinforce":
        return f"{value:,.0f}" if value else "no works"
    before = result.baseline and next(iter(result.baseline.objectives.values()))
    return f"{value / before - 1:+.1%}" if before else f"{value:.3g}"


def first_spec(model: Path, job: str, folder: Path) -> dict[str, Any]:
    with contextlib.redirect_stdout(io.StringIO()):
        init(str(model), out=folder / "first.yaml", job=job)
    spec = yaml.safe_load((folder / "first.yaml").read_text("utf-8")) | {"network": model}
    if job == "schedule":
        spec["problem"]["tariff"], spec["objectives"] = TARIFF, ["energy_cost"]
    return spec


def answer(model: Path, job: str, seconds: float, seed: int) -> str:
    try:
        with tempfile.TemporaryDirectory() as folder:
            spec = first_spec(model, job, Path(folder))
        result = Study.load(spec, budget={"seconds": seconds}, workers=1, seed=seed).run()
    except InputError as error:
        return f"**refused**: {error.message.partition('. ')[0]}"
    if not result.feasible:
        return "**none found**"
    given, days = read_inp(model), 1 if job == "reinforce" else 7
    runs = (Week(data, given, days) for data in (result.network_bytes(), model.read_bytes()))
    fault = harm(*runs, given)
    if len(result.cautions) > _MOST_CAUTIONS:
        fault = fault or f"{len(result.cautions)} cautions"
    return figure(result, job) + f"; **{fault}**" * bool(fault)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path, help="EPANET files")
    parser.add_argument("--only", nargs="+", choices=JOBS, default=JOBS)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    print(f"| model | links | {' | '.join(args.only)} |\n{'|---' * (2 + len(args.only))}|")
    for model in args.models:
        answers = (answer(model.resolve(), job, args.seconds, args.seed) for job in args.only)
        links = len(read_inp(model).links)
        print(f"| {model.stem} | {links:,} | {' | '.join(answers)} |", flush=True)


if __name__ == "__main__":
    main()
