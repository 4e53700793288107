"""EPANET 2.2, which most users run: the library inside wntr, loaded without importing wntr."""

import ctypes
import platform
import sys
from collections import deque
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from itertools import repeat
from pathlib import Path

import numpy as np

from wdnopt_core import Floats
from wdnopt_epanet.codes import Counted
from wdnopt_epanet.toolkit import Project
from wdnopt_numerics.loops import Loop

_FILES = {
    ("linux", "x86_64"): "linux-x64/libepanet22.so",
    ("win32", "AMD64"): "windows-x64/epanet22.dll",
    ("darwin", "x86_64"): "darwin-x64/libepanet22.dylib",
    ("darwin", "arm64"): "darwin-arm/libepanet2.dylib",
}

_USUAL_READS = 8
"""Each element is read at least so often, which counts towards loading a compiler for it."""
_READER = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_size_t, ctypes.c_int, ctypes.c_int, ctypes.c_size_t
)
"""It takes the project, an index, a code, and where to put the value. Addresses go as numbers."""


@cache
def old_library() -> ctypes.CDLL | None:
    """None if wntr is not installed, or has no EPANET 2.2 for this machine."""
    found, name = find_spec("wntr"), _FILES.get((sys.platform, platform.machine()))
    if found is None or found.origin is None or name is None:
        return None
    try:
        engine = ctypes.CDLL(str(Path(found.origin).parent / "epanet" / "libepanet" / name))
    except OSError:
        return None
    version = ctypes.c_int()
    engine.EN_getversion(ctypes.byref(version))
    return engine if version.value // 100 == 202 else None


class OldProject(Project):
    """It has no calls that read all the nodes or links at once, so it reads them one by one."""

    def __init__(self, text: bytes, engine: ctypes.CDLL) -> None:
        # Its summary of a file would print a line on the user's terminal.
        super().__init__(b"[REPORT]\nSUMMARY NO\n" + text, engine=engine)
        size = max(self.count(Counted.NODES), self.count(Counted.LINKS))
        self._buffer = (ctypes.c_double * size)()
        width = ctypes.sizeof(ctypes.c_double)
        self._places = [ctypes.byref(self._buffer, width * place) for place in range(size)]

    def _values(self, name: str, code: int, what: Counted) -> Floats:
        count, read = self.count(what), self.function(name.removesuffix("s"))
        if _read_each.is_quick_for(count * _USUAL_READS):
            values, reader = np.empty(count), ctypes.cast(read, _READER)
            _read_each(reader, self.handle.value or 0, int(code), values.ctypes.data, count)
            return values
        handle = ctypes.c_void_p.from_param(self.handle.value)
        deque(map(read, repeat(handle), range(1, count + 1), repeat(int(code)), self._places), 0)
        return np.array(np.ctypeslib.as_array(self._buffer)[:count], np.float64)


@Loop
def _read_each(read: Callable[..., int], project: int, code: int, address: int, count: int) -> None:
    """Fill the doubles at `address`. Through Python, the calls take as long as the run itself."""
    for place in range(count):
        read(project, place + 1, code, address + 8 * place)
