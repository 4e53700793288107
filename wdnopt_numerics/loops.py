"""Loops that are compiled where numba is installed, and run as plain Python in a lean install.

numba loads when a loop is first called. The rules of `compiling` hold: a loop allocates nothing.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar

__all__ = ["Loop", "inner_loop"]

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")

_MANY_CELLS = 4096
_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()


class Loop(Generic[Arguments]):
    """A decorator for a function that Python calls, and that fills in some of its arguments."""

    def __init__(self, function: Callable[Arguments, None]) -> None:
        self._function = function

    def __call__(self, *arguments: Arguments.args, **keys: Arguments.kwargs) -> None:
        (self._compiled or self._function)(*arguments, **keys)

    def is_quick_for(self, cells: int) -> bool:
        """If not, use NumPy: there is no compiler, or so few cells are not worth loading it."""
        return cells >= _MANY_CELLS and self._compiled is not None

    @cached_property
    def _compiled(self) -> Callable[Arguments, None] | None:
        try:
            from wdnopt_numerics import compiling
        except ImportError:
            return None
        with _registering:
            while _unregistered:
                compiling.register(_unregistered.pop())
        return compiling.cached(self._function)


def inner_loop(function: Function) -> Function:
    """A decorator for a function that a `Loop` of the same module calls."""
    _unregistered.append(function)
    return function
