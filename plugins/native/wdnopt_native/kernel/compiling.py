"""How the kernel is compiled, cached and announced."""

import gc
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without numba's reference counts.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_loading = threading.Lock()
_loaded: dict[Callable[..., None], Callable[..., None]] = {}


def compiled(function: Function) -> Function:
    """For a function that only compiled code calls."""
    return cast("Function", numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """For a small function in an inner loop."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast("Function", numba.njit(**options)(function))


def merged(function: Function) -> Function:
    """For a function that just calls others. Compiled by itself, it would optimise them again."""
    return cast("Function", numba.njit(inline="always")(function))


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
            _loaded[function] = entry_point(function, signature, on_compile)
        return _loaded[function]


def entry_point(
    function: Callable[..., None], signature: tuple[Any, ...], on_compile: Callable[[], None]
) -> Callable[..., None]:
    """Machine code, from the cache if it can be. It frees the GIL, and does not check its types."""
    # numba watches only the function's own file, but names its cache after the function.
    function.__qualname__ = f"{function.__name__}_{_source_digest(function)}"
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder can be written to, not even the user's cache.
        dispatcher.enable_caching()
    # The public way in first imports all that numba can compile, which takes about half a second.
    with suppress(AttributeError, TypeError, OSError):
        if cached := dispatcher._cache._load_overload(signature, dispatcher.targetctx):
            return cast("Callable[..., None]", cached.entry_point)
    with event.install_listener("numba:compile", _Herald(dispatcher, on_compile)), _uncollected():
        return cast("Callable[..., None]", dispatcher.compile(signature))


@contextmanager
def _uncollected() -> Iterator[None]:
    """numba makes so many objects that collecting them as it goes is a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _source_digest(function: Callable[..., None]) -> str:
    """Of the modules beside this one, and of those beside the function's."""
    folders = {Path(__file__).parent, Path(function.__code__.co_filename).parent}
    sources = sorted(path for folder in folders for path in folder.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class _Herald(event.Listener):  # type: ignore[misc]
    def __init__(self, dispatcher: Any, on_compile: Callable[[], None]) -> None:
        self._dispatcher = dispatcher
        self._on_compile = on_compile

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._dispatcher:
            self._on_compile()

    def on_end(self, ended: Any) -> None:
        pass
