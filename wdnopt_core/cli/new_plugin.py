"""The command `new-plugin`."""

from pathlib import Path
from typing import Annotated

import typer

from wdnopt_core.cli.console import show, typed
from wdnopt_core.scaffold import KINDS, write_plugin


def new_plugin(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new or empty folder.", show_default=False)
    ],
    kind: Annotated[str, typer.Option(help=f"One of: {', '.join(KINDS)}.")] = "objective",
    name: Annotated[
        str | None,
        typer.Option(help="What specs will call the component.", show_default="the folder's name"),
    ] = None,
) -> None:
    """Write an installable plugin package with one working component and its tests."""
    plugin = write_plugin(folder, kind, name)
    show([
        ("Written", f"{folder}: the package {plugin.package}, with the {kind} {plugin.name}"),
        ("Go there", f"cd {typed(folder)}"),
        ("Install", 'pip install -e ".[test]"'),
        ("Test", "pytest"),
        ("Use", "wdnopt run example/study.yaml"),
        ("Then edit", f"src/{plugin.module}/{kind}.py"),
    ])  # fmt: skip
