"""Which demand has no path to a source. One integer holds a bit for each lane."""

from wdnopt_core import Floats, Ints
from wdnopt_native.kernel.data import Graph, Zones
from wdnopt_native.kernel.devices import is_closed
from wdnopt_native.kernel.lanes import bits
from wdnopt_native.kernel.memory import WIDTH, Chosen, State
from wdnopt_numerics.compiling import compiled

ALL_LANES = -1
"""Every bit, whatever the width."""


@compiled
def find_fed(graph: Graph, zones: Zones, chosen: Chosen, state: State, is_fed: Ints) -> None:
    """Spread from the sources along open links, to and fro until nothing more is reached."""
    for zone, has_source in enumerate(zones.has_source):
        is_fed[zone] = ALL_LANES if has_source else 0
    links, reached, forward = len(zones.place), 1, True
    while reached:
        reached = 0
        for step in range(links):
            link = step if forward else links - 1 - step
            near, far = zones.near[link], zones.far[link]
            if is_fed[near] != is_fed[far]:
                is_open = ~bits(is_closed(graph, chosen, state, zones.place[link]))
                crossing = (is_fed[near] ^ is_fed[far]) & is_open
                is_fed[near] |= crossing
                is_fed[far] |= crossing
                reached |= crossing
        forward = not forward


@compiled
def add_unserved(is_fed: Ints, share: Floats, unserved: Floats) -> None:
    for zone in range(len(is_fed)):
        if is_fed[zone] != ALL_LANES:
            for lane in range(WIDTH):
                if not is_fed[zone] >> lane & 1:
                    unserved[lane] += share[zone]
