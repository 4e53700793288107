"""Getting a network from a path, or from anything that an installed loader knows."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema

from wdnopt_core.errors import InputError
from wdnopt_core.inputs.files import read_bytes
from wdnopt_core.inputs.options import beside_spec
from wdnopt_core.interfaces.blame import calling
from wdnopt_core.interfaces.services import NetworkFormat, NetworkLoader
from wdnopt_core.model.network import Network, Source
from wdnopt_core.registry import installed

MOST_MEGABYTES = 200


def read_network(reference: object) -> Network:
    """A network from a path, or from what a plugin can load, such as `wntr:Net3`."""
    return _read(reference, Path(reference) if isinstance(reference, str | Path) else None)


def _read(reference: object, path: Path | None) -> Network:
    if isinstance(reference, Network):
        return reference
    registry = installed()
    loaders = (each() for each in registry.of_kind(NetworkLoader))
    source = next(filter(None, (calling(each, each.load, reference) for each in loaders)), None)
    if source is None:
        if path is None:
            raise InputError(f"a network is the path of a file, and this is {reference!r}.")
        source = Source(str(reference), read_bytes(path, "network", MOST_MEGABYTES))
    formats = registry.of_kind(NetworkFormat)
    if not formats:
        message = "no installed plugin reads network files. Install the plugin `epanet`."
        raise InputError(" ".join([message, *registry.failures]))
    suffix = Path(source.name).suffix.lower()
    reader = max(formats, key=lambda f: (f.suffix == suffix, f.suffix == ".inp"))()
    return calling(reader, reader.read, source)


def _validate(value: Any, info: ValidationInfo) -> Network | None:
    if value is None:
        return None
    return _read(value, beside_spec(value, info) if isinstance(value, str | Path) else None)


AnyNetwork = Annotated[
    Network | None,
    PlainValidator(_validate),
    PlainSerializer(lambda network: network and network.source.name),
    WithJsonSchema({"type": "string"}),
]
