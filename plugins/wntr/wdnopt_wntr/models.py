"""From a network or a result to a `WaterNetworkModel`."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wdnopt_core import InputError, LinkKind, Network, Result, read_network
from wdnopt_wntr.dialect import Dialect


def to_model(result: Result, point: int | None = None) -> Any:
    """The network with a design in it, as a `wntr.network.WaterNetworkModel`.

    The design is the result's best, or `point`, an index of its solutions.
    """
    data = result.network_bytes(point)
    with TemporaryDirectory() as folder:
        path = Path(folder, "design.inp")
        path.write_bytes(data)
        network = read_network(path)
    assert result.network is not None
    if reason := beyond_wntr(network):
        raise InputError(
            f"{reason}. Use `network_bytes()` for the design.", file=result.network.name
        )
    return parse(Dialect(network).text(network.controls), result.network.name)


def beyond_wntr(network: Network) -> str | None:
    """What EPANET reads, and a model cannot hold."""
    links = network.links
    for link in links.leaks.nonzero()[0]:
        return f"WNTR has no pipe leakage, and pipe {links.ids[link]} leaks"
    for link in (links.kind == LinkKind.PCV).nonzero()[0]:
        return f"WNTR has no positional control valves, and link {links.ids[link]} is one"
    for elements in (network.nodes, links):
        for name in (name for name in elements.ids if " " in name):
            return f"WNTR takes no id with a space, and the network has {elements.noun} {name!r}"
    return None


def parse(text: str, name: str) -> Any:
    from wntr.network import read_inpfile

    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "network.inp")
        path.write_text(text, "utf-8", "replace")
        try:
            model = read_inpfile(str(path))
        except Exception as error:  # Its reader raises whatever a faulty line leads to.
            raise InputError(
                f"WNTR cannot read this network: {error.__cause__ or error!r}. Save it from "
                "EPANET 2.2, and use that file.",
                file=name,
            ) from None
    model.name = name
    return model
