"""Loading the kernel's entry points."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from wdnopt_numerics.compiling import entry_point

_loading = threading.Lock()
_loaded: dict[Callable[..., None], Callable[..., None]] = {}


def load(
    function: Callable[..., None], arguments: tuple[Any, ...], on_compile: Callable[[], None]
) -> Callable[..., None]:
    """An entry point, once a process. Every task has the same types, so the first one's serve.

    Its first argument is the pipes' options, in any layout. Examples of the others are given.
    """
    with _loading:
        if function not in _loaded:
            options = numba.types.Array(numba.types.int16, 2, "A", readonly=True)
            signature = (options, *map(numba.typeof, arguments))
            _loaded[function] = entry_point(
                function, signature, on_compile, [Path(__file__).parent]
            )
        return _loaded[function]
