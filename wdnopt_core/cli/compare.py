"""The command `compare`."""

import itertools
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
import yaml
from rich import box
from rich.table import Table

from wdnopt_core.cli.console import ExitStatus, complain, err, live_progress, out, show
from wdnopt_core.cli.studies import Overwrite, Spec
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.model.units import Units
from wdnopt_core.registry import installed
from wdnopt_core.results.comparison import Comparison, Run
from wdnopt_core.results.folder import numbered, refuse_open_files
from wdnopt_core.results.result import Result, Status
from wdnopt_core.results.sheets import write_csv
from wdnopt_core.runtime.preparing.choosing import choose_solver
from wdnopt_core.study import Study

_FILES = _SUMMARY, _RUNS, _PLOT = "comparison.csv", "runs.csv", "comparison.svg"


def compare(
    spec: Spec,
    solver: Annotated[
        list[str] | None,
        typer.Option(
            help="Names with commas between, or a mapping as in a spec. Repeat it for more.",
            show_default="every search that can run the study",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs a solver, from the spec's seed up.")] = 5,
    seconds: Annotated[float | None, typer.Option(help="A run's budget.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="A run's budget.")] = None,
    target: Annotated[
        float | None,
        typer.Option(help="The value that counts as success.", show_default="the best found"),
    ] = None,
    within: Annotated[
        float | None,
        typer.Option(min=0, help="How near it, in per cent.", show_default="0.01, or 1 for fronts"),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="In place of the spec's workers.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="The output folder.", show_default="a new one in results/")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run several solvers and seeds on one spec: success rate, best, median and time."""
    for failure in installed().failures:
        complain(failure, "Warning")
    budget = {"seconds": seconds, "evaluations": evaluations}
    flags = {"budget": None if seconds is evaluations is None else budget, "workers": workers}
    given = {key: value for key, value in flags.items() if value is not None}
    study = Study.load(spec, bound=None, **given)
    if not all(math.isfinite(number or 0) for number in (target, within)):
        raise InputError("--target and --within take finite numbers.")
    if target is not None and len(study.objectives) > 1:
        raise InputError("--target is for one objective. Fronts are held to the best: remove it.")
    entrants = _entrants(study, solver or [])
    folder = _claim(out, spec, overwrite=overwrite)

    runs: list[Run] = []
    for label, result in _results(study, entrants, seeds):
        runs.append(Run.of(label, result))
        goals, units = result.goals, result.units
        factor = units.factor(goals[0].dimension) if goals[0].dimension else 1.0
        comparison = Comparison(runs, goals, target and target * factor, within and within / 100)
        _write(comparison, units, folder)  # After every run, so that a crash loses only one.
    if runs:
        _print(comparison, units, folder)
    if len(runs) < len(entrants) * seeds:
        complain(f"{len(runs)} of {len(entrants) * seeds} runs had finished.", "Interrupted")
        raise typer.Exit(ExitStatus.INTERRUPTED)
    if not any(len(run.points) for run in runs):
        raise typer.Exit(ExitStatus.NOT_FEASIBLE)


def _entrants(study: Study, asked: list[str]) -> dict[str, Solver]:
    """The solvers by label. One that cannot run the study is refused before any has run."""
    entrants = {}
    with study.assemble() as assembly:
        for written in itertools.chain.from_iterable(map(_parsed, asked)):
            try:
                solver = choose_solver(
                    Study.load({**dict(study), "solver": written}).solver, assembly.context
                )
            except InputError as error:
                raise InputError(error.message, file="--solver", place=error.place[1:]) from None
            entrants[_label(solver)] = solver
        if asked:
            return entrants
        for kind in installed().of_kind(Solver):
            try:
                if not kind.gives_bounds:
                    solver = choose_solver(kind(), assembly.context)
                    entrants[_label(solver)] = solver
            except ValueError:
                continue  # It needs options, or it refuses this study.
        return {_label(assembly.solver): assembly.solver} | entrants


def _parsed(text: str) -> list[Any]:
    try:
        solvers: list[Any] = yaml.load(f"[{text}]", yaml.BaseLoader)
    except yaml.YAMLError:
        solvers = []
    if not solvers:
        example = "annealing,ga or '{type: annealing, chains: 8}'"
        raise InputError(f"{text!r} cannot be read. Write {example}.", file="--solver")
    return solvers


def _label(solver: Solver) -> str:
    options = solver.model_dump(mode="json", exclude_defaults=True)
    settings = (f"{key}={json.dumps(value)}".replace('"', "") for key, value in options.items())
    return " ".join([installed().name_of(type(solver)), *settings])


def _results(study: Study, entrants: dict[str, Solver], seeds: int) -> Iterator[tuple[str, Result]]:
    """Seed by seed, so that an interrupted comparison, or a busy spell, is fair to all."""
    order = list(itertools.product(range(study.seed, study.seed + seeds), entrants))
    for number, (seed, label) in enumerate(order, 1):
        err.print(f"Run {number} of {len(order)}: {label}, seed {seed}", soft_wrap=True)
        try:
            with live_progress() as progress:
                result = Study.load(study, solver=entrants[label], seed=seed).run(progress=progress)
        except KeyboardInterrupt:
            return
        if result.status is Status.INTERRUPTED:
            return
        yield label, result


def _claim(folder: Path | None, spec: Path, *, overwrite: bool) -> Path:
    if folder is None:
        folders = numbered(Path("results", f"{spec.stem}-compared"))
        folder = next(each for each in folders if overwrite or not each.exists())
    if not overwrite and any((folder / name).exists() for name in _FILES):
        message = "an earlier comparison is here. Add --overwrite, or choose another --out."
        raise InputError(message, file=str(folder))
    refuse_open_files(folder / name for name in _FILES)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder


def _write(comparison: Comparison, units: Units, folder: Path) -> None:
    from wdnopt_core.cli.compare_plot import plot

    refuse_open_files(folder / name for name in _FILES)
    try:
        write_csv(comparison.summary(), units, folder / _SUMMARY)
        write_csv(comparison.each_run(), units, folder / _RUNS)
        (folder / _PLOT).write_text(plot(comparison, units), "utf-8")
    except OSError as error:
        raise _unwritable(folder, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    message = f"cannot write here: {error.strerror}. Choose another --out."
    return InputError(message, file=str(folder))


def _print(comparison: Comparison, units: Units, folder: Path) -> None:
    goal, summary = comparison.goal, comparison.summary()
    styles: dict[str, Callable[[Any], str]] = {
        "solver": str,
        "success": "{:.0%}".format,
        **dict.fromkeys(("best", "median"), lambda v: units.show(v, goal.dimension)),
        "seconds": "{:.2f}".format,
        **({} if comparison.of_fronts else {"seconds_to_target": "{:.2f}".format}),
    }
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in styles:
        heading = name.replace("seconds_to_", "to ").capitalize()
        is_figure = name != "solver"
        side: Literal["left", "right"] = "right" if is_figure else "left"
        table.add_column(heading, justify=side, no_wrap=is_figure, overflow="fold")
    for row in zip(*(summary[name] for name in styles), strict=True):
        cells = zip(styles.values(), row, strict=True)
        table.add_row(*("none" if value is None else style(value) for style, value in cells))
    out.print(table)
    target = units.show(comparison.target * comparison.sign, goal.dimension, goal.unit)
    pooled = " of all the fronts pooled" * comparison.of_fronts
    success = f"{goal.name} within {comparison.within * 100:g}% of {target}{pooled}, or better"
    show([
        ("Success", success if math.isfinite(comparison.target) else "no run was feasible"),
        ("Times", "medians in seconds" + "; to target, of the successes" * (not pooled)),
        ("Written to", f"{folder}: {', '.join(_FILES)}"),
    ])  # fmt: skip
