"""The segments into which isolation valves divide a network."""

import numpy as np

from wdnopt_core import Bools, InputError, Ints, Network, Table

__all__ = ["segment_numbers"]


def segment_numbers(
    network: Network, valves: Table, is_valved: Bools | None = None
) -> tuple[Ints, Ints]:
    """The number of each node's segment, and that of each link's.

    Args:
        network: The network to divide.
        valves: A row for each valve: its `link`, and the `node` at the end where it stands.
        is_valved: By link, those that have a valve at each end whatever the table says.
    """
    links = network.links
    at_start, at_end = _valved_ends(network, valves) | (False if is_valved is None else is_valved)
    of_node = network.zones(~at_start & ~at_end)
    alone = len(network.nodes) + np.arange(len(links))
    of_link = np.where(at_start, np.where(at_end, alone, of_node[links.end]), of_node[links.start])
    return of_node, of_link


def _valved_ends(network: Network, valves: Table) -> Bools:
    """Shape (2, links): whether there is a valve at the start, and at the end."""
    links, names = network.links, network.nodes.ids
    has_valve = np.zeros((2, len(links)), np.bool_)
    for row, (name, node) in enumerate(zip(valves.text("link"), valves.text("node"), strict=True)):
        try:
            link = links.index(name)
        except InputError as error:
            raise valves.error(error.message, row) from None
        ends = names[links.start[link]], names[links.end[link]]
        if node not in ends:
            raise valves.error(
                f"link {name} does not end at node {node!r}. Write {ends[0]} or {ends[1]}.", row
            )
        has_valve[ends.index(node), link] = True
    return has_valve
