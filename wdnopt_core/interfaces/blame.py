"""Putting a name and a place on whatever goes wrong inside a component."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from wdnopt_core.errors import InputError, Place, PluginError, WdnoptError
from wdnopt_core.inputs.document import Origin
from wdnopt_core.interfaces.component import Component

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def fault(component: Component, error: Exception | str) -> PluginError:
    cause = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
    module = type(component).__module__.partition(".")[0]
    source = "" if module == "wdnopt_core" else f" (from {module})"
    return PluginError(f"the {component.kind} {component.label!r}{source} failed: {cause}")


def calling(component: Component, function: Callable[[_In], _Out], argument: _In) -> _Out:
    """Like `blaming`, and cheap enough for the search loop."""
    try:
        return function(argument)
    except (WdnoptError, MemoryError):
        raise
    except Exception as error:
        raise fault(component, error) from error


@contextmanager
def blaming(
    component: Component | None, origin: Origin | None = None, place: Place = ()
) -> Iterator[None]:
    """An input error gets its place in the spec; any other error, the component's name."""
    try:
        yield
    except InputError as error:
        if error.file or origin is None:
            raise
        raise origin.error(error.message, place + error.place) from None
    except (WdnoptError, MemoryError):
        raise
    except Exception as error:
        if component is None:
            raise
        raise fault(component, error) from error
