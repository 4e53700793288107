"""The commands that take a stored result."""

from pathlib import Path
from typing import Annotated

import typer
from pydantic import TypeAdapter, ValidationError

from wdnopt_core.cli.console import show, write_new
from wdnopt_core.inputs.document import Origin, parse_document
from wdnopt_core.inputs.validation import reworded
from wdnopt_core.interfaces.services import Reporter
from wdnopt_core.results.difference import differences
from wdnopt_core.results.folder import OutputFolder
from wdnopt_core.results.result import Result
from wdnopt_core.results.storage import default_reporters, write
from wdnopt_core.results.summary import summary
from wdnopt_core.spec.named import Named

Stored = Annotated[Path, typer.Argument(help="A result.json, or its folder.", show_default=False)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def export(
    result: Stored,
    out: Annotated[Path, typer.Option(help="The .inp file to write.", show_default=False)],
    point: Annotated[
        int | None,
        typer.Option(help="A point of front.csv, or an alternative.", show_default="the knee"),
    ] = None,
    stage: Annotated[
        str | None, typer.Option(help="Of a design in phases, such as `year_10`.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write any design of a stored result as a network file."""
    write_new(out, Result.load(result).network_bytes(point, stage=stage), overwrite=overwrite)
    show([("Written to", str(out))])


def report(
    result: Stored,
    out: Annotated[Path | None, typer.Option(help="Write the result and its reports here.")] = None,
    reporter: Annotated[
        list[str] | None,
        typer.Option(
            help="One more reporter, as a spec names it: `xlsx`, `{type: plots, format: svg}`."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Summarise a stored result and, with --out or --overwrite, write its reports again."""
    stored = Result.load(result)
    lines = summary(stored)
    if out or overwrite or reporter:
        reporters = _reporters(stored, reporter or [])
        out = out or (result if result.is_dir() else result.parent)
        with OutputFolder(out, overwrite=overwrite) as folder:
            write(stored, folder, reporters, keep_checkpoint=True)
        lines.append(("Written to", str(out)))
    show(lines)


def diff(old: Stored, new: Stored) -> None:
    """Say what differs between two stored results: inputs, works, costs and margins."""
    lines = differences(Result.load(old), Result.load(new))
    show(lines or [("The same", "the inputs, works, costs and margins do not differ")])


def _reporters(stored: Result, flags: list[str]) -> list[Reporter]:
    """Those that the run had, and those named now."""
    named = [
        parse_document(f"reporter: {flag}", Origin("--reporter"))["reporter"] for flag in flags
    ]
    written = [*stored.spec.get("reporters", default_reporters()), *named]
    adapter: TypeAdapter[Reporter] = TypeAdapter(Annotated[Reporter, Named(Reporter)])
    by_name = {}
    for each in written:
        try:
            reporter = adapter.validate_python(each)
        except ValidationError as error:
            raise reworded(error, each, Origin("--reporter")) from None
        by_name[reporter.name] = reporter
    return list(by_name.values())
