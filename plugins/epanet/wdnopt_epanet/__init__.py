"""EPANET 2.3: the .inp format, and the reference evaluator."""

from wdnopt_core import Component, hookimpl
from wdnopt_epanet.components import Epanet, InpFormat, read_inp

__all__ = ["Epanet", "InpFormat", "read_inp"]


@hookimpl
def wdnopt_components() -> list[type[Component]]:
    return [InpFormat, Epanet]
