"""The command `example`: each spec that comes with wdnopt, with the files that it names."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from wdnopt_core.cli.console import show, typed
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.inputs.document import read_document

_BESIDE_CORE = Path(__file__).parents[2]


def example(
    name: Annotated[
        str | None, typer.Argument(help="The example to copy.", show_default="list them")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A new or empty folder.", show_default="NAME")
    ] = None,
) -> None:
    """List the examples, or copy one into a folder, ready to run."""
    specs = {path.stem: path for path in sorted(_folder().glob("*.yaml"))}
    if name is None:
        rows = [(each, _headline(spec)) for each, spec in specs.items()]
        show([*rows, ("To copy one", "wdnopt example NAME")])
        return
    stem = name.replace("-", "_").casefold()
    if stem not in specs:
        raise InputError(f"there is no example {name!r}. {suggest(name, specs)}")
    spec, folder = specs[stem], out or Path(name)
    files = [spec.name, *dict.fromkeys(_files_named(read_document(spec)[0], spec.parent))]
    _copy(files, spec.parent, folder)
    show([
        ("Copied to", f"{folder}: {', '.join(files)}"),
        ("Next", f"wdnopt run {typed(folder / spec.name)}"),
    ])  # fmt: skip


def _folder() -> Path:
    """A wheel holds the repository's specs/ under another name."""
    is_checkout = (_BESIDE_CORE / "plugins").is_dir() and (_BESIDE_CORE / "specs").is_dir()
    folder = _BESIDE_CORE / ("specs" if is_checkout else "wdnopt_examples")
    if not folder.is_dir():
        raise InputError("the examples come with the whole package `wdnopt`. Install that.")
    return folder


def _headline(spec: Path) -> str:
    return spec.read_text("utf-8").partition("\n")[0].lstrip("# ")


def _files_named(value: object, folder: Path) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _files_named(each, folder)
    elif isinstance(value, str) and (folder / (path := value.partition("#")[0])).is_file():
        yield path


def _copy(files: list[str], source: Path, folder: Path) -> None:
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError("it exists already. Choose a new folder with --out.", file=str(folder))
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes((source / name).read_bytes())
    except OSError as error:
        message = f"cannot write here: {error.strerror}. Choose another folder with --out."
        raise InputError(message, file=str(folder)) from None
