import gzip
import zlib
from dataclasses import replace

from wdnopt_core import Edits, InputError, Network, NetworkFormat, Source
from wdnopt_epanet import InpFormat


class MyFormatFormat(NetworkFormat):
    """An EPANET file compressed with gzip. Designs are written as plain text."""

    name = "my_format"
    suffix = ".gz"

    def read(self, source: Source) -> Network:
        return replace(InpFormat().read(_unpacked(source)), format=self)

    def write(self, source: Source, edits: Edits) -> bytes:
        return InpFormat().write(_unpacked(source), edits)


def _unpacked(source: Source) -> Source:
    """A format also reads what it has written, which here is not compressed."""
    if not source.data.startswith(b"\x1f\x8b"):
        return source
    try:
        return replace(source, data=gzip.decompress(source.data))
    except (OSError, EOFError, zlib.error):
        raise InputError("it is damaged. Compress it again.", file=source.name) from None
