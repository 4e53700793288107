"""The commands that take a spec."""

import itertools
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from wdnopt_core.cli.console import ExitStatus, complain, live_progress, show
from wdnopt_core.errors import listing
from wdnopt_core.registry import installed
from wdnopt_core.results.folder import CHECKPOINT, numbered
from wdnopt_core.results.result import Result, Status
from wdnopt_core.results.summary import summary
from wdnopt_core.runtime import jobs
from wdnopt_core.study import Study

Spec = Annotated[Path, typer.Argument(help="A YAML or JSON spec.", show_default=False)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Strict = Annotated[
    bool, typer.Option("--strict", help="Exit with status 4 if a feasible result has a caution.")
]


def run(
    spec: Spec,
    out: Annotated[
        Path | None, typer.Option(help="The output folder.", show_default="a new one in results/")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the spec's seed.")] = None,
    workers: Annotated[int | None, typer.Option(help="In place of the spec's workers.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from a checkpoint.")] = False,
    overwrite: Overwrite = False,
    strict: Strict = False,
) -> None:
    """Optimise, and write the design with its report."""
    study = _load(spec, seed=seed, workers=workers)
    folder = out or _default_folder(spec, resume=resume, overwrite=overwrite)
    try:
        with live_progress() as progress:
            result = study.run(folder, overwrite=overwrite, resume=resume, progress=progress)
    finally:
        if out is None:
            with suppress(OSError):  # Only a folder that stayed empty goes.
                folder.rmdir()
    _finish(result, folder, strict=strict)


def evaluate(
    spec: Spec,
    out: Annotated[Path | None, typer.Option(help="Also write the result to this folder.")] = None,
    overwrite: Overwrite = False,
    strict: Strict = False,
) -> None:
    """Score the network as it stands, or the spec's `design`."""
    study = _load(spec)
    with live_progress() as progress:
        result = study.evaluate(out, overwrite=overwrite, progress=progress)
    _finish(result, out, strict=strict)


def check(spec: Spec) -> None:
    """Validate a spec and its files, and run no search."""
    with _load(spec).assemble() as assembly:
        jobs.check(assembly)
        context, space = assembly.context, assembly.context.plan.space
        cases = listing(dict.fromkeys(assembly.scenarios.names()))
        show([
            ("Spec", f"{spec} is valid"),
            ("Problem", f"{assembly.study.problem.label}, {len(space):,} variables"),
            ("Objectives", listing(goal.name for goal in assembly.judge.goals)),
            ("Constraints", listing(each.label for each in context.constraints) or "none"),
            ("Loading", cases),
            ("Solver", assembly.solver.label),
            ("Evaluator", assembly.evaluator.name if assembly.evaluator else "none needed"),
            *(("Note", note) for note in assembly.site.notes),
        ])  # fmt: skip


def _load(spec: Path, **flags: int | None) -> Study:
    for failure in installed().failures:
        complain(failure, "Warning")
    return Study.load(spec, **{key: value for key, value in flags.items() if value is not None})


def _default_folder(spec: Path, *, resume: bool, overwrite: bool) -> Path:
    """results/NAME, or the first of NAME-2, NAME-3 and so on that this run can claim."""
    first = Path("results", spec.stem)
    folders = numbered(first)
    if resume:
        unfinished = [
            f for f in itertools.takewhile(Path.exists, folders) if (f / CHECKPOINT).exists()
        ]
        return unfinished[-1] if unfinished else first
    while not overwrite:
        folder = next(folders)
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError:
            break  # The run says why it cannot write there.
        return folder
    return first


def _finish(result: Result, folder: Path | None, *, strict: bool) -> NoReturn:
    lines = summary(result) + ([("Written to", str(folder))] if folder else [])
    if result.status is Status.INTERRUPTED:
        show([*lines, ("To carry on", "run the same command with --resume")])
        raise typer.Exit(ExitStatus.INTERRUPTED)
    show(lines)
    if not result.feasible:
        raise typer.Exit(ExitStatus.NOT_FEASIBLE)
    has_caution = result.cautions or result.model_cautions
    raise typer.Exit(ExitStatus.CAUTION if strict and has_caution else ExitStatus.FEASIBLE)
