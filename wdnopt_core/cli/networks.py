"""The commands that take a network file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from wdnopt_core.cli.console import show, typed, write_new
from wdnopt_core.cli.inspection import contents, faults
from wdnopt_core.cli.operation_faults import operation_faults
from wdnopt_core.cli.starting_spec import spec_text, starting_specs
from wdnopt_core.spec.networks import read_network

NetworkPath = Annotated[str, typer.Argument(help="An .inp file, or wntr:NAME.", show_default=False)]


def inspect(network: NetworkPath) -> None:
    """Say what is in a network file, and what is wrong with it."""
    read = read_network(network)
    found = [("Fault", fault) for fault in (*faults(read), *operation_faults(read))]
    found = found or [("Faults", "none found")]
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
    job: Annotated[
        str | None,
        typer.Option(
            help="What to do, such as reinforce, schedule or leakage. With none, it lists them.",
            show_default="reinforce, for a network that is built",
        ),
    ] = None,
) -> None:
    """Write a commented spec that runs as it is on this network."""
    read = read_network(network)
    offers = starting_specs(read, job)
    offer = offers.pop(next(iter(offers)))
    out = out or Path(Path(network.rpartition(":")[2]).stem + ".yaml")
    if Path(network).is_file():
        network = _seen_from(out.parent, network)
    write_new(out, spec_text(read, network, offer).encode(), overwrite=overwrite)
    others = [(f"--job {name}", f"to {other.job} instead") for name, other in offers.items()]
    show([
        ("Written to", f"{out}, a study to {offer.job}"),
        ("Next", f"{offer.advice}, then: wdnopt run {typed(out)}"),
        *(() if job else others),
    ])  # fmt: skip


def _seen_from(folder: Path, path: str) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows there is no relative path to another drive.
        return Path(path).absolute().as_posix()
