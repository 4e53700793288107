"""The executor `dask`."""

from wdnopt_core import Component, hookimpl
from wdnopt_dask.executor import Dask

__all__ = ["Dask"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [Dask]
