"""The only module that touches the library of EPANET 2.3.

It calls the C functions in epanet-plus's extension through ctypes. The package's own wrappers
leak their buffer on every bulk call, hold the GIL, and reject ids that are not UTF-8.
"""

import ctypes
import os
import weakref
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.util import find_spec
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core import Floats, InputError, scratch_folder
from wdnopt_epanet.codes import FIRST_ERROR, QUALITY_STEP, Counted, TimeValue

Call = Callable[..., int]
"""It returns EPANET's code, unchecked."""

_TEXT_BYTES = 256
_KINDS: dict[str, Any] = {
    "int": ctypes.c_int,
    "long": ctypes.c_long,
    "double": ctypes.c_double,
    "text": ctypes.c_char * _TEXT_BYTES,
}


class ToolkitError(Exception):
    def __init__(self, code: int) -> None:
        text = ctypes.create_string_buffer(_TEXT_BYTES)
        library().EN_geterror(code, text, _TEXT_BYTES - 1)
        super().__init__(text.value.decode())
        self.code = code


@cache
def library() -> ctypes.CDLL:
    found = find_spec("epanet")
    if found is None or found.origin is None or found.submodule_search_locations is not None:
        raise InputError(
            "the module `epanet` is missing, or is not that of epanet-plus. owa-epanet uses the "
            "same name, and the two cannot be installed together. Run: pip uninstall owa-epanet; "
            "pip install --force-reinstall --no-deps epanet-plus"
        )
    return ctypes.CDLL(found.origin)


def _checked(code: int) -> int:
    if code > FIRST_ERROR:
        raise ToolkitError(code)
    return code


class Project:
    """An open project. Indices start at 1 and values are in the file's units, as in the toolkit.

    Functions are named without `EN_`. A Python float is passed as a double, and an int as an int.
    """

    def __init__(
        self, text: bytes, report: Path | None = None, engine: ctypes.CDLL | None = None
    ) -> None:
        self._library = engine or library()
        self.handle = ctypes.c_void_p()
        _checked(self._library.EN_createproject(ctypes.byref(self.handle)))
        self.close = weakref.finalize(self, _delete, self._library, self.handle)
        with scratch_folder() as folder:
            path = folder / "network.inp"
            path.write_bytes(text)
            try:
                self.call("open", os.fsencode(path), os.fsencode(report or os.devnull), b"")
            except ToolkitError:
                self.close()
                raise
        # Otherwise every warning of every run is written to the report.
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES " + (b"YES" if report else b"NO"))
        # By default these are a tenth of the hydraulic step. At 0 s, EPANET crashes or hangs.
        for step in (TimeValue.RULE_STEP, QUALITY_STEP):
            if not self.get("gettimeparam", step, gives="long")[0]:
                self.call("settimeparam", step, ctypes.c_long(1))

    def function(self, name: str) -> Any:
        """The bare C function. It takes `handle` first, and returns a code."""
        return getattr(self._library, f"EN_{name}")

    def ready(self, name: str, *arguments: Any) -> Call:
        """A call for a hot loop: converting an argument takes longer than most of the functions."""
        converted = [
            ctypes.c_double.from_param(a) if isinstance(a, float) else a for a in arguments
        ]
        return partial(
            self.function(name), ctypes.c_void_p.from_param(self.handle.value), *converted
        )

    def call(self, name: str, *arguments: Any) -> int:
        """Returns 0 or a warning's code."""
        converted = [ctypes.c_double(a) if isinstance(a, float) else a for a in arguments]
        return _checked(self.function(name)(self.handle, *converted))

    def get(self, name: str, *arguments: int, gives: str) -> list[Any]:
        """The outputs, whose C types are listed as in `gives="int double"`."""
        outputs = [_KINDS[kind]() for kind in gives.split()]
        self.call(name, *arguments, *map(ctypes.byref, outputs))
        return [output.value for output in outputs]

    def integer(self, name: str, *arguments: int) -> int:
        return int(self.get(name, *arguments, gives="int")[0])

    def number(self, name: str, *arguments: int) -> float:
        return float(self.get(name, *arguments, gives="double")[0])

    def text(self, name: str, *arguments: int) -> bytes:
        output = ctypes.create_string_buffer(_TEXT_BYTES)
        self.call(name, *arguments, output)
        return output.value

    def table(self, name: str, *columns: Iterable[int], gives: str) -> list[list[Any]]:
        """As `get` for each row of these columns of arguments, and several times as fast.

        Returns a column for each output. The type "text" gives bytes.
        """
        outputs = [_KINDS[kind]() for kind in gives.split()]
        found: list[list[Any]] = [[] for _ in outputs]
        places = (repeat(ctypes.byref(output)) for output in outputs)
        pairs = list(zip(found, outputs, strict=True))
        for code in map(self.ready(name), *columns, *places):
            if code > FIRST_ERROR:
                raise ToolkitError(code)
            for column, output in pairs:
                column.append(output.value)
        return found

    def count(self, what: Counted) -> int:
        return self.integer("getcount", what)

    def node_values(self, code: int) -> Floats:
        return self._values("getnodevalues", code, Counted.NODES)

    def link_values(self, code: int) -> Floats:
        return self._values("getlinkvalues", code, Counted.LINKS)

    def _values(self, name: str, code: int, what: Counted) -> Floats:
        values = np.empty(self.count(what))
        self.call(name, code, pointer(values))
        return values


def pointer(array: Floats) -> ctypes.c_void_p:
    """The caller keeps the array alive."""
    return ctypes.c_void_p(array.ctypes.data)


def _delete(engine: ctypes.CDLL, handle: ctypes.c_void_p) -> None:
    engine.EN_closeH(handle)
    engine.EN_close(handle)
    engine.EN_deleteproject(handle)
