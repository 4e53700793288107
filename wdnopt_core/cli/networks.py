"""The commands that take a network file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from wdnopt_core.cli.console import show, typed, write_new
from wdnopt_core.cli.inspection import contents, faults
from wdnopt_core.cli.starting_spec import spec_text, starting_specs
from wdnopt_core.spec.networks import read_network

NetworkPath = Annotated[str, typer.Argument(help="An .inp file, or wntr:NAME.", show_default=False)]


def inspect(network: NetworkPath) -> None:
    """Say what is in a network file, and what is wrong with it."""
    read = read_network(network)
    found = [("Fault", fault) for fault in faults(read)] or [("Faults", "none found")]
    show([*contents(read), *found, *(("Note", note) for note in read.notes)])


def init(
    network: NetworkPath,
    out: Annotated[
        Path | None,
        typer.Option(help="The spec to write.", show_default="NETWORK's name, with .yaml"),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a spec that is there.")
    ] = False,
) -> None:
    """Write a commented starting spec for a network."""
    read = read_network(network)
    out = out or Path(Path(network.rpartition(":")[2]).stem + ".yaml")
    if Path(network).is_file():
        network = _seen_from(out.parent, network)
    offers = starting_specs(read)
    write_new(out, spec_text(read, network, *offers).encode(), overwrite=overwrite)
    show([("Written to", str(out)), ("Next", f"{offers[0].advice}, then: wdnopt run {typed(out)}")])


def _seen_from(folder: Path, path: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows there is no relative path to another drive.
        return Path(path).absolute().as_posix()
