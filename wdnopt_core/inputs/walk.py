"""Finding values of one type anywhere in a model's options."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from wdnopt_core.errors import Place
from wdnopt_core.inputs.options import Options

_Wanted = TypeVar("_Wanted")


def walk(
    value: object, wanted: type[_Wanted], place: Place = ()
) -> Iterator[tuple[Place, _Wanted]]:
    if isinstance(value, wanted):
        yield place, value
    if isinstance(value, Options):
        value = dict(value)
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from walk(each, wanted, (*place, key))
    elif isinstance(value, list | tuple):
        for index, each in enumerate(value):
            yield from walk(each, wanted, (*place, index))
