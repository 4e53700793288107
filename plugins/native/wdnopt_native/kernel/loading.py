"""Loading the kernel's entry points."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from wdnopt_native.kernel.vectors import compiling_for
from wdnopt_numerics.compiling import entry_point

_loading = threading.Lock()
_loaded: dict[tuple[Callable[..., None], int], Callable[..., None]] = {}


def load(
    function: Callable[..., None],
    width: int,
    examples: Callable[[int], tuple[Any, ...]],
    on_compile: Callable[[], None],
) -> Callable[..., None]:
    """An entry point for so many lanes, once a process.

    Its first argument is the pipes' options, in any layout. `examples` gives the others, for a
    width. Every task has the same types, so the first one's serve.
    """
    with _loading, compiling_for(width):
        if (function, width) not in _loaded:
            options = numba.types.Array(numba.types.int16, 2, "A", readonly=True)
            signature = (options, *map(numba.typeof, examples(width)))
            _loaded[function, width] = entry_point(
                function, signature, on_compile, [Path(__file__).parent]
            )
        return _loaded[function, width]
