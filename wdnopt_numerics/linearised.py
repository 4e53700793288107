"""The network's equations, linearised about one solved state, and their adjoint.

With H the heads, and c = dQ/dh the conductance of each link, a small change obeys

    dQ = c (dH_start − dH_end − dh)      in each link, where dh is an added head loss
    Σ dQ out − Σ dQ in + e dH + dD = 0   at each junction, where e is the slope of its outflow

A valve that holds a head passes whatever flow that takes, so its flow is an unknown of its own.
Links keep their status, so the answers hold only for changes too small to switch anything.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from wdnopt_core import Batch, Bools, Floats, HeadLoss, Ints, LinkKind
from wdnopt_numerics.pump_curves import lift_slope

__all__ = ["HeadEquations", "LinearisedNetwork", "Sensitivity"]

_THROTTLED = 1e-2
"""In metres. A valve that loses this much more than its open body does is regulating."""
_SHUT_LOSS = 1e-3
"""In metres. A link with no flow is shut if it has more than this across it."""
_LEAST_SLOPE, _GROUNDING = 1e-6, 1e-12
_GRAVITY = 9.80665


class Sensitivity(NamedTuple):
    """The derivatives of some weighted sums of heads and flows. The sum is on the last axis."""

    to_demand: Floats
    """By node: for each m³/s more that is drawn there."""
    to_loss: Floats
    """By link: for each metre more that it loses from its start to its end. For a pipe's
    resistance, multiply by its head loss; for a pump's lift, change the sign."""
    to_setting: Floats
    """By link: for each metre more on the setting of a PRV or a PSV that is regulating."""


class LinearisedNetwork:
    """One step of a solved design.

    A GPV is taken to lose head as the square of its flow, and a leaking pipe as an emitter would.

    Args:
        design: A solved batch. Its first candidate is used.
        step: Its loading case or time step.
        head_loss: The formula in force, if that is not the file's.
        least_flow: In m³/s. A link that carries less has the slope that it would have at this flow.
    """

    def __init__(
        self,
        design: Batch,
        step: int = 0,
        head_loss: HeadLoss | None = None,
        least_flow: float = 1e-7,
    ) -> None:
        network, solved = design.network, design.hydraulics
        self._links, self._is_junction = network.links, network.nodes.is_junction
        links, head, flow = self._links, solved.head[0, step], solved.flow[0, step]
        self.loss: Floats = head[links.start] - head[links.end]
        """By link: the head that it loses from its start to its end."""
        is_shut = (flow == 0) & ((np.abs(self.loss) > _SHUT_LOSS) | ~design.is_open[0])
        size = np.maximum(np.abs(flow), least_flow)
        slope = self._slopes(design, ~is_shut, size, head_loss or network.head_loss)
        regulates = self._regulating(design, size) & ~is_shut
        self.conductance: Floats = np.where(is_shut | regulates, 0, 1 / slope.clip(_LEAST_SLOPE))
        """By link: dQ/dh. It is 0 where the link is shut, or is a valve that regulates."""
        self._valves = np.flatnonzero(regulates & (links.kind != LinkKind.FCV))
        self._factors = self._factorised(_outflow_slopes(design, step))

    def sensitivity(self, weights: Floats, flow_weights: Floats | None = None) -> Sensitivity:
        """Of Σ weight × head, for each column of `weights`, which has a row for each node.

        `flow_weights` has a row for each link, and adds Σ weight × flow. It takes one solve of the
        adjoint equations a column, however many things may change.
        """
        links, count, conductance = self._links, len(weights), self.conductance[:, None]
        known = np.vstack([weights, np.zeros((len(self._valves), weights.shape[1]))])
        if flow_weights is not None:
            metered = np.flatnonzero(flow_weights.any(axis=1))
            through = conductance[metered] * flow_weights[metered]
            np.add.at(known, links.start[metered], through)
            np.subtract.at(known, links.end[metered], through)
            known[count:] = flow_weights[self._valves]
        adjoint = self._factors.solve(known, "T")
        at_nodes = adjoint[:count] * self._is_junction[:, None]
        to_setting = np.zeros((len(links), weights.shape[1]))
        to_setting[self._valves] = adjoint[count:]
        across = at_nodes[links.start] - at_nodes[links.end]
        to_loss = conductance * (across if flow_weights is None else across - flow_weights)
        return Sensitivity(-at_nodes, to_loss, to_setting)

    def _slopes(self, design: Batch, is_open: Bools, size: Floats, head_loss: HeadLoss) -> Floats:
        """By link: dh/dQ at a flow of this size."""
        links, slope = self._links, 2 * np.abs(self.loss) / size
        pipes = np.flatnonzero(links.is_pipe & is_open)
        sizes = links.length[pipes], design.diameter[0, pipes], design.roughness[0, pipes]
        # A friction factor varies with the flow, so the formula's exponent would not be exact.
        less, more = (
            head_loss.loss(size[pipes] * factor, *sizes, links.minor_loss[pipes])
            for factor in (0.999, 1.001)
        )
        slope[pipes] = (more - less) / (0.002 * size[pipes])
        slope[links.kind == LinkKind.PBV] = 0
        levers, option = design.task.levers, design.designs.settings.pump_option
        curves = {pump.link: pump.head_curve for pump in design.network.pumps}
        for column, link in enumerate(levers.pumps.tolist() if option is not None else ()):
            assert option is not None
            curves[link] = levers.head_curves[column][option[0, column]]
        for link, curve in curves.items():
            if is_open[link]:
                slope[link] = -lift_slope(curve, float(size[link]), float(-self.loss[link]))
        return np.asarray(slope)

    def _regulating(self, design: Batch, size: Floats) -> Bools:
        links = self._links
        valves = np.flatnonzero(np.isin(links.kind, (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)))
        velocity = size[valves] / (np.pi / 4 * links.diameter[valves] ** 2)
        when_open = links.minor_loss[valves] * velocity**2 / (2 * _GRAVITY)
        regulates = np.zeros(len(links), np.bool_)
        regulates[valves] = self.loss[valves] > 1.01 * when_open + _THROTTLED
        return regulates

    def _factorised(self, outflow_slope: Floats) -> SuperLU:
        """A row for each node, and then one for each valve that holds a head."""
        links, valves, conductance = self._links, self._valves, self.conductance
        start, end, nodes = links.start, links.end, np.arange(len(outflow_slope))
        extra, ones = len(nodes) + np.arange(len(valves)), np.ones(len(valves))
        held = np.where(links.kind[valves] == LinkKind.PRV, end[valves], start[valves])
        rows = np.r_[start, end, start, end, start[valves], end[valves]]
        columns = np.r_[start, end, end, start, extra, extra]
        entries = np.r_[conductance, conductance, -conductance, -conductance, ones, -ones]
        # The row of a reservoir or a tank says only that its head does not move.
        diagonal = np.where(self._is_junction, outflow_slope + _GROUNDING, 1.0)
        entries = np.r_[entries * self._is_junction[rows], diagonal, ones]
        places = np.r_[rows, nodes, extra], np.r_[columns, nodes, held]
        return _factors(sparse.csc_array((entries, places)), "MMD_AT_PLUS_A", pivot_below=1e-6)


def _outflow_slopes(design: Batch, step: int) -> Floats:
    """By node: how its leaks and its pressure-driven demand rise with its head."""
    network, solved = design.network, design.hydraulics
    pressure = solved.head[0, step] - network.nodes.elevation
    slope = np.zeros(len(pressure))
    if network.has_leaks:
        leaked = np.abs(solved.leakage[0, step])
        slope += network.emitter_exponent * leaked / np.maximum(np.abs(pressure), 1e-3)
    if network.pressure_driven:
        law = network.pressure_demand
        is_short = (law.minimum < pressure) & (pressure < law.required)
        above = np.maximum(pressure - law.minimum, 1e-3)
        slope += is_short * law.exponent * solved.demand[0, step].clip(min=0) / above
    return slope


class HeadEquations:
    """The junctions' linearised equations for several sets of conductances, solved as one system.

    It is for a method that changes the network as it iterates, and so has no solved design.

    Args:
        incidence: Shape (links, junctions), with 1 at each link's start and −1 at its end.
        count: How many sets there are. Arrays have the set first.
    """

    def __init__(self, incidence: sparse.csr_array, count: int) -> None:
        identity = sparse.eye_array(incidence.shape[1])
        # The order of elimination is found once, by minimum degree, to spare each solve the search.
        pattern = (incidence.T @ incidence + identity).tocsc()
        self._place: Ints = _factors(pattern, "MMD_AT_PLUS_A").perm_c
        self._order = np.argsort(self._place)
        nodes = incidence[:, self._order].T.tocsr()
        # The matrix keeps its pattern, so its entries are a fixed linear map of the conductances.
        one = (abs(nodes) @ abs(nodes.T) + identity).tocsc()
        one.sort_indices()
        entries = one.tocoo()
        self._assemble = nodes[entries.row].multiply(nodes[entries.col]).tocsr()
        self._grounding = _GROUNDING * (entries.row == entries.col)
        self._matrix = sparse.block_diag([one] * count, format="csc")
        self._factors: SuperLU | None = None

    def factorise(self, conductance: Floats) -> None:
        """Shape (sets, links). A singular system is a RuntimeError."""
        self._matrix.data = ((self._assemble @ conductance.T).T + self._grounding).ravel()
        self._factors = _factors(self._matrix, "NATURAL")

    def solve(self, inflow: Floats) -> Floats:
        """The heads for these inflows. The system is symmetric, so this is its adjoint too."""
        assert self._factors is not None, "call `factorise` first"
        heads = self._factors.solve(inflow[:, self._order].ravel()).reshape(inflow.shape)
        return np.asarray(heads[:, self._place])


def _factors(matrix: sparse.csc_array, ordering: str, pivot_below: float = 0.0) -> SuperLU:
    """A pipe network is too sparse to gain from SuperLU's dense panels."""
    options = {"SymmetricMode": True}
    return splu(matrix, ordering, pivot_below, relax=1, panel_size=1, options=options)
