"""The whole contract between the core and a plugin.

A plugin is a module named by an entry point in the group `wdnopt`:

    WDNOPT_API = 4

    @hookimpl
    def wdnopt_components():
        return [EmbodiedCarbon]

Every command imports that module, so it must not import a heavy library.
"""

from collections.abc import Iterable

import pluggy

from wdnopt_core.interfaces.component import Component

GROUP = "wdnopt"

API = 4
"""Rises when the interfaces grow. A plugin whose `WDNOPT_API` is higher is not loaded."""

hookimpl = pluggy.HookimplMarker(GROUP)
_hookspec = pluggy.HookspecMarker(GROUP)


@_hookspec
def wdnopt_components() -> Iterable[type[Component]]:
    """The classes that this plugin offers, each a subclass of one of the interfaces."""
    return ()
