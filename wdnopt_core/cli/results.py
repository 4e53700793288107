"""The commands that take a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from wdnopt_core.cli.console import show, write_new
from wdnopt_core.interfaces.services import Reporter
from wdnopt_core.registry import installed
from wdnopt_core.results.folder import OutputFolder
from wdnopt_core.results.result import Result
from wdnopt_core.results.storage import write
from wdnopt_core.results.summary import summary

Stored = Annotated[Path, typer.Argument(help="A result.json, or its folder.", show_default=False)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def export(
    result: Stored,
    out: Annotated[Path, typer.Option(help="The .inp file to write.", show_default=False)],
    point: Annotated[
        int | None, typer.Option(help="A point of front.csv.", show_default="the knee")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write any design of a stored result as a network file."""
    write_new(out, Result.load(result).network_bytes(point), overwrite=overwrite)
    show([("Written to", str(out))])


def report(
    result: Stored,
    out: Annotated[Path | None, typer.Option(help="Write the result and its reports here.")] = None,
    reporter: Annotated[
        list[str] | None, typer.Option(help="A reporter's name; may be repeated.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Summarise a stored result and, with --out or --overwrite, write its reports again."""
    stored = Result.load(result)
    reporters = [installed().find(Reporter, name)() for name in reporter] if reporter else None
    lines = summary(stored)
    if out or overwrite or reporter:
        out = out or (result if result.is_dir() else result.parent)
        with OutputFolder(out, overwrite=overwrite) as folder:
            write(stored, folder, reporters, keep_checkpoint=True)
        lines.append(("Written to", str(out)))
    show(lines)
