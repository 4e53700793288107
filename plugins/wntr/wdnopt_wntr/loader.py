"""Networks from WNTR: those that it ships, and its models."""

import re
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wdnopt_core import InputError, NetworkLoader, Source, suggest

_PREFIX = "wntr:"


class WntrLoader(NetworkLoader):
    """`wntr:NAME` for a network of WNTR's library, or a `WaterNetworkModel` from Python."""

    name = "wntr"

    def load(self, reference: object) -> Source | None:
        if isinstance(reference, str) and reference.startswith(_PREFIX):
            return _from_library(reference.removeprefix(_PREFIX).strip())
        # Whoever holds a model has imported wntr already.
        wntr = sys.modules.get("wntr")
        if wntr is not None and isinstance(reference, wntr.network.WaterNetworkModel):
            return _from_model(reference)
        return None


def _library() -> dict[str, Path]:
    """Found without importing wntr, which takes seconds."""
    package = find_spec("wntr")
    if package is None or package.origin is None:
        raise InputError("the package wntr is not installed. Run `pip install wntr`.")
    folder = Path(package.origin).parent / "library" / "networks"
    return {path.stem: path for path in sorted(folder.glob("*.inp"))}


def _from_library(wanted: str) -> Source:
    library = _library()
    for name, path in library.items():
        if name.casefold() == wanted.casefold().removesuffix(".inp"):
            return Source(_PREFIX + name, path.read_bytes())
    raise InputError(f"WNTR's library has no network {wanted!r}. {suggest(wanted, library)}")


def _from_model(model: Any) -> Source:
    from wntr.epanet import InpFile

    for name, node in model.nodes():
        if getattr(node, "_leak", False):
            raise InputError(
                f"node {name} has a leak that only WNTR's own solver knows. Remove it with "
                "`remove_leak`, or model it as an emitter."
            )
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
        # Without the time of writing, one model always has one hash, and its runs can resume.
        return Source("WaterNetworkModel", re.sub(rb"(?m)^; Created:.*\n", b"", path.read_bytes()))
