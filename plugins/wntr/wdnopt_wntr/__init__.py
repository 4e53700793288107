from wdnopt_core import Component, hookimpl


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return []
