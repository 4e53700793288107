"""Which demand has no path to a source. One integer holds a bit for each lane."""

from wdnopt_core import Floats, Ints
from wdnopt_native.kernel.compiling import compiled
from wdnopt_native.kernel.data import SHUT, Graph
from wdnopt_native.kernel.lanes import bits
from wdnopt_native.kernel.memory import WIDTH, Rows

_ALL_LANES = 2**WIDTH - 1


@compiled
def find_fed(graph: Graph, sources: Ints, resistance: Rows, is_open: Ints, is_fed: Ints) -> None:
    """Spread from the sources along open links, to and fro until nothing more is reached."""
    places = len(graph.link)
    for place in range(places):
        is_open[place] = bits(~(resistance[place] == SHUT))
    for node in range(len(is_fed)):
        is_fed[node] = 0
    for node in sources:
        is_fed[node] = _ALL_LANES
    reached, forward = 1, True
    while reached:
        reached = 0
        for step in range(places):
            place = step if forward else places - 1 - step
            near, far = graph.near[place], graph.far[place]
            crossing = (is_fed[near] ^ is_fed[far]) & is_open[place]
            is_fed[near] |= crossing
            is_fed[far] |= crossing
            reached |= crossing
        forward = not forward


@compiled
def add_unserved(is_fed: Ints, share: Floats, unserved: Floats) -> None:
    for node in range(len(is_fed)):
        if is_fed[node] != _ALL_LANES:
            for lane in range(WIDTH):
                if not is_fed[node] >> lane & 1:
                    unserved[lane] += share[node]
