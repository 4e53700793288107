"""A design as lists of pipes, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdnopt_core import Choices, InputError, listing, suggest, under
from wdnopt_districts.kernel.layout import EXTRA_INLET, FEEDS, INLET, NO_DEVICE, PINNING, VALVE
from wdnopt_districts.preparation.districting import Districting

_DEVICES = {"inlets": INLET, "extra_inlets": EXTRA_INLET, "valves": VALVE}


def write_decisions(districting: Districting, choice: Choices) -> dict[str, Any]:
    device, ids = districting.layout(choice).device, districting.network.links.ids
    return {
        key: [ids[link] for link in np.flatnonzero(device == kind)]
        for key, kind in _DEVICES.items()
    }


def read_decisions(districting: Districting, decisions: Mapping[str, Any]) -> Choices:
    """Whatever else the districts need is filled in; but what is listed must come out as listed."""
    links = districting.network.links
    asked = np.zeros(len(links), np.int8)
    for key, names in decisions.items():
        if key not in _DEVICES:
            raise InputError(f"unknown key {key!r}. {suggest(key, _DEVICES)}")
        with under(key):
            listed = links.indices(map(str, names if isinstance(names, list | tuple) else [names]))
            for link in listed[asked[listed] != NO_DEVICE]:
                raise InputError(f"link {links.ids[link]!r} has two devices. List it once.")
        asked[listed] = _DEVICES[key]

    # A pipe that cannot close joins its two ends in one district, unless it may feed another.
    is_parted = (asked == EXTRA_INLET) & ~districting.areas.can_close
    choice = districting.variables.choices(np.where(is_parted, np.uint8(FEEDS), PINNING[asked]))
    fitted = districting.layout(choice).device
    for key, kind in _DEVICES.items():
        if len(missed := np.flatnonzero((asked == kind) & (fitted != kind))):
            raise InputError(
                f"these links cannot be {key.replace('_', ' ')} of this design: "
                f"{listing(links.ids[link] for link in missed)}. Each must lie on a district's "
                "boundary. Check `trunk`, `never_close`, `max_inlets`, `move_boundaries` and "
                "`cascade`, or leave them out.",
                place=(key,),
            )
    return choice
