"""The installed components, found through entry points."""

import inspect
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar, cast

import pluggy

from wdnopt_core import hooks
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.interfaces.component import Component

_Kind = TypeVar("_Kind", bound=Component)


@dataclass(frozen=True)
class Entry:
    component: type[Component]
    plugin: str
    package: str
    version: str

    @property
    def full_name(self) -> str:
        """What a spec writes to choose between two components of one name."""
        return f"{self.package}:{self.component.name}"

    def is_from(self, owner: str) -> bool:
        """As for pip, letter case and the choice of `-` or `_` do not count."""
        names = [name.lower().replace("_", "-") for name in (owner, self.package, self.plugin)]
        return names[0] in names[1:]


class Registry:
    """A plugin that cannot be loaded is listed in `failures`, and the others carry on."""

    def __init__(self, points: Iterable[EntryPoint]) -> None:
        self.entries: list[Entry] = []
        self.failures: list[str] = []
        self._manager = pluggy.PluginManager(hooks.GROUP)
        self._manager.add_hookspecs(hooks)
        # The whole product and a lean install of one of its plugins name the same module.
        by_module = {point.value: point for point in points}
        for point in sorted(by_module.values(), key=lambda point: (point.name, point.value)):
            package, version = (
                (point.dist.name, point.dist.version) if point.dist else (point.name, "")
            )
            try:
                components = self._load(point)
            except (Exception, SystemExit) as error:
                plugin = f"Plugin {point.name!r} of {package}"
                self.failures.append(f"{plugin} was not loaded. {_cause(error)}")
                continue
            known = {entry.component for entry in self.entries}  # A plugin may offer another's.
            fresh = (each for each in components if each not in known)
            self.entries += [Entry(each, point.name, package, version) for each in fresh]

    def _load(self, point: EntryPoint) -> list[type[Component]]:
        module = point.load()
        if (wanted := getattr(module, "WDNOPT_API", 1)) > hooks.API:
            versions = f"API {wanted}; this is {hooks.API}"
            raise ImportError(f"it was written for a newer core ({versions}). Upgrade wdnopt.")
        self._manager.register(module, point.value)
        try:
            self._manager.check_pending()
            offers = self._manager.hook.wdnopt_components()
        finally:
            # Each plugin is asked alone, so that an error is known to be its own.
            self._manager.unregister(module)
        if not offers:
            raise ImportError(
                "it needs a function wdnopt_components, with @hookimpl, that gives a list."
            )
        components = list(dict.fromkeys(map(_checked, offers[0])))
        for (kind, name), count in Counter((each.kind, each.name) for each in components).items():
            if count > 1:
                raise TypeError(f"it offers {count} {kind}s called {name!r}. Rename one.")
        return components

    def of_kind(self, interface: type[_Kind]) -> list[type[_Kind]]:
        found = (entry.component for entry in self.entries)
        return [component for component in found if issubclass(component, interface)]

    def name_of(self, component: type[Component]) -> str:
        """The shortest name that finds this component."""
        twins = self._named(component.kind, component.name)
        own = [entry.full_name for entry in twins if entry.component is component]
        is_meant = [entry.component for entry in _first_comers(twins)] == [component]
        return own[0] if own and not is_meant else component.name

    def find(self, interface: type[_Kind], name: str) -> type[_Kind]:
        """The component called `name`, or `package:name`."""
        owner, _, bare = name.rpartition(":")
        matches = self._named(interface.kind, bare)
        matches = (
            [each for each in matches if each.is_from(owner)] if owner else _first_comers(matches)
        )
        if len(matches) == 1:
            return cast("type[_Kind]", matches[0].component)
        if matches:
            packages = " and ".join(entry.package for entry in matches)
            options = " or ".join(repr(entry.full_name) for entry in matches)
            raise InputError(
                f"{packages} each offer the {interface.kind} {bare!r}. Write {options}."
            )
        fix = suggest(name, map(self.name_of, self.of_kind(interface)))
        raise InputError(" ".join([f"unknown {interface.kind} {name!r}.", fix, *self.failures]))

    def _named(self, kind: str, name: str) -> list[Entry]:
        return [e for e in self.entries if (e.component.kind, e.component.name) == (kind, name)]


def _first_comers(twins: list[Entry]) -> list[Entry]:
    """A name that a release adds is not taken from a plugin whose specs used it before."""
    oldest = min((each.component.since_api for each in twins), default=1)
    return [each for each in twins if each.component.since_api == oldest]


def _cause(error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}".rstrip(".") + "."
    # Such a plugin fails on the first new name that it imports, before its API can be read.
    if isinstance(error, ImportError) and (error.name or "").partition(".")[0] == "wdnopt_core":
        return f"{cause} It may have been written for a newer core. Upgrade wdnopt."
    return cause


def _checked(component: object) -> type[Component]:
    if not (inspect.isclass(component) and issubclass(component, Component)):
        raise TypeError(f"{component!r} is not a subclass of one of the interfaces.")
    if not isinstance(getattr(component, "name", None), str) or not hasattr(component, "kind"):
        raise TypeError(f"{component.__name__} needs a `name`, and an interface as its base.")
    if inspect.isabstract(component):
        missing = ", ".join(sorted(component.__abstractmethods__))
        raise TypeError(f"{component.__name__} does not implement {missing}.")
    return component


@cache
def installed() -> Registry:
    return Registry(entry_points(group=hooks.GROUP))
