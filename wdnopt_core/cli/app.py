"""The `wdnopt` command."""

import atexit
import gc
import io
import os
import sys
from importlib import metadata
from typing import Annotated

import typer

from wdnopt_core.cli import catalogue, compare, examples, networks, new_plugin, results, studies
from wdnopt_core.cli.console import ExitStatus, complain
from wdnopt_core.errors import InputError, WdnoptError

_OBJECTS_A_COLLECTION = 50_000

app = typer.Typer(
    help="Optimise water distribution networks: an EPANET file and a short spec in, a design out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        # A lean install has the core under a name of its own.
        found = (
            each for name in ("wdnopt", "wdnopt-core") for each in metadata.distributions(name=name)
        )
        typer.echo(f"wdnopt {next((each.version for each in found), 'of an unknown version')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


for command in (
    studies.run,
    studies.evaluate,
    studies.check,
    compare.compare,
    networks.inspect,
    networks.init,
    examples.example,
    results.export,
    results.report,
    results.diff,
    catalogue.plugins,
    catalogue.schema,
    new_plugin.new_plugin,
):
    app.command()(command)


def main() -> None:
    # Importing makes many objects and no garbage, and nothing need be collected on the way out.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows has a code page, which may lack a letter of an id.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="wdnopt")
    except WdnoptError as error:
        if os.environ.get("WDNOPT_TRACEBACK"):
            raise
        complain(str(error))
        sys.exit(
            ExitStatus.BAD_INPUT if isinstance(error, InputError) else ExitStatus.PLUGIN_FAILED
        )
