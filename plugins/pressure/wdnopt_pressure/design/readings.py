"""What happens at valves, read from the elements of the user's file alone."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Floats, Hydraulics, Ints, Network
from wdnopt_pressure.design.valves import Valve


class ValveReadings:
    """`given` has the pipes as they were, and `simulated` is the network that is solved."""

    def __init__(self, valves: Sequence[Valve], given: Network, simulated: Network) -> None:
        self.link = simulated.links.indices(valve.link for valve in valves)
        self.upstream = simulated.nodes.indices(valve.upstream for valve in valves)
        self.outlet = simulated.nodes.indices(valve.outlet for valve in valves)
        ends = given.links.end[given.links.indices(valve.link for valve in valves)]
        self.sign = np.where(ends == given.nodes.indices(v.outlet for v in valves), 1.0, -1.0)
        self._network = simulated

    def read(self, solved: Hydraulics, which: Ints | None = None) -> tuple[Floats, Floats, Floats]:
        """The flow, the outlet pressure, and the head that each valve takes off.

        Each has the shape (candidates, steps, valves). `which` gives each candidate its own valves.
        """
        links = self._network.links
        own = (np.arange(len(self.link))[None] if which is None else which)[:, None]
        link, outlet = self.link[own], self.outlet[own]
        flow = np.take_along_axis(solved.flow_in(self.link), own, axis=2) * self.sign[own]
        head, upstream = (
            np.take_along_axis(solved.head_at(nodes), own, axis=2)
            for nodes in (self.outlet, self.upstream)
        )
        is_pipe = links.is_pipe[link]
        friction = self._network.head_loss.loss(
            flow,
            links.length[link] * is_pipe,
            links.diameter[link],
            np.where(is_pipe, links.roughness[link], 1e-3),
            links.minor_loss[link],
        )
        drop = upstream - friction - head
        return flow, head - self._network.nodes.elevation[outlet], drop
