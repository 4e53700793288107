"""One loading of the network as a graph of edges: the corridors, then the pumps and valves."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wdnopt_core import Batch, Choices, Context, Floats, LinkKind
from wdnopt_sizing.guide.corridors import Corridors

# A pump's lift falls by this share for each share more flow, on EPANET's one-point curve.
_PUMP_DROOP = 2 / 3
_IN_USE = 1e-6


@dataclass(frozen=True, eq=False)
class SplitDesign:
    """A design whose variables may be split between options, with its flows."""

    share: Floats
    """Shape (variables, options)."""
    flows: list[Floats]
    """For each load, by edge."""
    value: float = np.inf

    def span(self) -> tuple[Choices, Choices]:
        """Each variable's least and greatest option in use."""
        used = self.share > _IN_USE
        greatest = used.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
        return used.argmax(axis=1).astype(np.int16), greatest.astype(np.int16)


class Load:
    """Tanks, pumps and valves are taken as they stand in one step of a simulated design."""

    def __init__(self, context: Context, corridors: Corridors, design: Batch, step: int) -> None:
        network, solved = context.network, design.hydraulics
        links, link_flow = network.links, solved.flow[0, step]
        extended = context.loading.extended
        self.moment = float(solved.time[0, step]) if extended else step
        case = 0 if extended else step

        self.is_junction = network.nodes.is_junction
        self.head = head = solved.head[0, step]
        self.outflow = (solved.demand[0, step] + solved.leakage[0, step])[self.is_junction]
        self.least_head, self.most_head = (bound[case] for bound in context.bounds("head"))
        self.most_flow = corridors.most_flow(context.bounds("velocity")[1][case])
        self.most_loss = corridors.most_loss(context.bounds("unit_head_loss")[1][case])

        out = (
            np.zeros(len(links), np.bool_)
            if extended
            else context.loading.cases[case].out_of_service
        )
        self.blocked = corridors.all_of(out)
        """By corridor: whether this load closes it, whatever its option."""

        may_open = (links.kind == LinkKind.PRV) & ~np.isnan(links.setting) & ~out
        devices = np.flatnonzero(~links.is_pipe & ((link_flow != 0) | may_open))
        kind = links.kind[devices]
        self.device_start, self.device_end = links.start[devices], links.end[devices]
        self.device_flow = link_flow[devices]
        self.device_loss = head[self.device_start] - head[self.device_end]
        steepness = np.select([kind == LinkKind.PUMP, kind == LinkKind.FCV], [_PUMP_DROOP, 100], 2)
        self.reduces = kind == LinkKind.PRV
        """By device: whether it holds the head at its end down, to `held_head`."""
        self.held_head = network.nodes.elevation[self.device_end] + np.nan_to_num(
            links.setting[devices], nan=1e4
        )
        self.device_slope = np.maximum(
            steepness
            * np.abs(self.device_loss)
            / np.abs(self.device_flow).clip(1e-6)
            * ~self.reduces,
            1.0,
        )

        self.one_way = np.r_[corridors.one_way, self.reduces | (kind == LinkKind.PUMP)]
        """By edge: the sign of the only flow that it passes, or 0."""

        start, end = (
            np.r_[corridors.start, self.device_start],
            np.r_[corridors.end, self.device_end],
        )
        edges = np.arange(len(start))
        self.incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(edges)), (np.r_[edges, edges], np.r_[start, end])),
            shape=(len(edges), len(head)),
        )
        """Times the heads, it gives each edge's head loss."""
