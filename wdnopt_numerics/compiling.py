"""Compiling kernels with numba, caching them, and telling the user of the wait.

A kernel must allocate nothing. numba then counts no references, which makes it several times
quicker both to compile and to run.
"""

import gc
import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import register_jitable

__all__ = ["announcing", "cached", "compiled", "entry_point", "inlined", "merged", "register"]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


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


def register(function: Callable[..., Any]) -> None:
    """As `inlined`, but the function itself stays plain Python."""
    register_jitable(forceinline=True, **_OPTIONS)(function)


def cached(function: Function) -> Function:
    """For a function that Python calls with any types: compiled at first use, and kept on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder can be written to, not even the user's cache.
        dispatcher._cache = _Cache(function)
    return cast("Function", dispatcher)


def entry_point(
    function: Callable[..., None],
    signature: tuple[Any, ...],
    on_compile: Callable[[], None],
    sources: Iterable[Path] = (),
) -> Callable[..., None]:
    """Machine code, from the cache if it can be. It frees the GIL, and does not check its types.

    Args:
        function: The kernel.
        signature: The numba type of each of its arguments.
        on_compile: Called if the cache does not have it.
        sources: Folders of the modules that it calls, other than its own. If any module in these
            changes, it is compiled again.
    """
    # numba watches only the function's own file, but names its cache after the function.
    folders = {Path(function.__code__.co_filename).parent, *sources}
    function.__qualname__ = f"{function.__name__}_{_digest(folders)}"
    dispatcher: Any = cached(function)
    with announcing(on_compile), _uncollected():
        return cast("Callable[..., None]", dispatcher.compile(signature))


@contextmanager
def announcing(on_compile: Callable[[], None]) -> Iterator[None]:
    """Within it, `on_compile` is called once if anything has to be compiled."""
    with event.install_listener("numba:compile", _Listener(on_compile)):
        yield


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


def _digest(folders: Iterable[Path]) -> str:
    sources = [Path(__file__), *sorted(path for folder in folders for path in folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A file that is damaged, or cannot be written, costs a compile and never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The public way first imports all that numba can compile, which takes half a second.
            # Of that, machine code needs only the symbols of numba's runtime.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise any error.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            logging.getLogger("wdnopt").warning(
                "Compiled code could not be kept in numba's cache, %s (%s), so the next run "
                "compiles it again. Make room there, or set NUMBA_CACHE_DIR to another folder.",
                self.cache_path,
                getattr(error, "strerror", None) or error,
            )


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, on_compile: Callable[[], None]) -> None:
        self._pending = [on_compile]

    def on_start(self, started: Any) -> None:
        while self._pending:
            self._pending.pop()()

    def on_end(self, ended: Any) -> None:
        pass
