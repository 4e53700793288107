"""How the search loop is compiled.

Kernels allocate nothing, so numba need not count references. That makes them several times
quicker, both to compile and to run.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Called from Python: compiled at first use, kept on disk, and free of the GIL."""
    try:
        return cast(_Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # There is no folder in which numba may write.
        return cast(_Function, njit(nogil=True, **_OPTIONS)(function))


def step(function: _Function) -> _Function:
    """Called from kernels alone. It has no wrapper through which Python could call it."""
    return cast(_Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


@contextmanager
def announcing(announce: Callable[[str], None]) -> Iterator[None]:
    """Tells the user if anything has to be compiled."""
    pending = ["Compiling the district search. This happens once."]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            while pending:
                announce(pending.pop())

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
