"""What is asked of each link (flags), and the districts and devices that follow (a layout)."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Floats, Ints
from wdnopt_numerics.compiling import inlined

Flags: TypeAlias = NDArray[np.uint8]
"""By link, the sum of any of the three below."""
FEEDS = 1
"""A district starts here, if a path of least resistance comes this way."""
BARRIER = 2
"""Paths avoid this link, which moves the boundary on to it."""
STAYS_OPEN = 4
"""On a boundary, this link gets a meter in place of a valve."""

NO_DEVICE, VALVE, INLET, EXTRA_INLET = range(4)
PINNING: Flags = np.array([0, BARRIER, FEEDS, BARRIER + STAYS_OPEN], np.uint8)
"""By device: the flags that keep it where it is."""


class Partition(NamedTuple):
    """One design; or a batch, with the candidate first and the districts padded.

    Districts are numbered as they start, area by area.
    """

    district: Ints
    """By node."""
    via: Ints
    """By node: the last link of its path."""
    order: Ints
    """The nodes of the areas, each after those on its path."""
    device: NDArray[np.int8]
    """By link."""
    inlet: Ints
    """By district: the link at which it starts."""
    size: Floats
    """Shape (districts, measures)."""

    def first(self) -> "Partition":
        """Of a batch of one."""
        return Partition(*(array[0] for array in self))


@inlined
def row_of(batch: Partition, row: int) -> Partition:
    district, via, order, device, inlet, size = batch
    return Partition(district[row], via[row], order[row], device[row], inlet[row], size[row])
