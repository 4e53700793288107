"""Bounding the cost within a box, and cutting off the parts of it that cost too much."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from wdnopt_core import Floats
from wdnopt_exact.linear.column_generation import ColumnGeneration, Start
from wdnopt_exact.linear.program import Prices, Program
from wdnopt_exact.linear.template import Template
from wdnopt_exact.model.box import FLOW_ROUNDING, HEAD_ROUNDING, Box, EmptyBoxError
from wdnopt_exact.model.curves import Corners
from wdnopt_exact.model.pipework import Pipework
from wdnopt_exact.model.propagation import propagate


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A box, its bound, and the blend of designs at which the relaxation is least."""

    box: Box
    bound: float
    shares: Floats
    """Shape (variables, options)."""
    flows: Floats
    """By arc."""
    strain: Floats
    """By arc: how much the bound would rise, at today's prices, were it held to that flow."""
    head_prices: Floats
    """By arc: what a metre of its head loss is worth."""
    start: Start | None


class Relaxation:
    def __init__(self, works: Pipework, stopping: Callable[[], bool] = lambda: False) -> None:
        self._works = works
        self._template = Template(works)
        self._lp_solver = ColumnGeneration(stopping)

    def solve(self, box: Box, cutoff: float, parent: Relaxed | None = None) -> Relaxed:
        """Raises EmptyBoxError if no design in the box costs less than `cutoff`."""
        program = Program(self._template, box)
        enough = program.scaled(cutoff)
        solution = self._lp_solver.solve(
            program, program.cost, parent.start if parent else None, enough
        )
        prices, values = solution.prices, solution.values
        if prices.least >= enough:
            raise EmptyBoxError
        flows = program.flows(values)
        return Relaxed(
            _affordable(program, prices, enough - prices.least),
            max(program.unscaled(prices.least), parent.bound if parent else -np.inf),
            program.shares(values),
            flows,
            _strain(program, prices, flows, enough - prices.least) * self._template.cost_unit,
            np.abs(prices.by_row[self._template.drop]) * self._template.cost_unit,
            solution.start,
        )

    def squeeze(self, relaxed: Relaxed, cutoff: float) -> Iterator[Relaxed]:
        """Smaller and smaller boxes, from the least and the most flow that each chain can take."""
        box, start, unit = relaxed.box, relaxed.start, self._template.flow_unit / 100
        for way, arc in product((1, -1), self._works.chains.leaders):
            program = Program(self._template, box, cutoff)
            objective = np.zeros(len(program.cost))
            objective[program.heads.stop :] = self._template.breach_cost
            objective[: len(program.arc)] = way * program.flow * (program.arc == arc) / unit
            solution = self._lp_solver.solve(program, objective, start)
            start, (low, high) = solution.start, box.flows()
            (low if way > 0 else high)[arc] = way * solution.prices.least * unit
            box = propagate(box.with_flows(low, high))
            yield replace(relaxed, box=box)
        yield self.solve(box, cutoff, relaxed)


def _affordable(program: Program, prices: Prices, room: float) -> Box:
    """Less whatever would raise the bound by more than `room`."""
    box, corners, template = program.box, program.corners, program.template
    owner, excess = corners.owner, prices.excess[: len(corners.owner)]
    first = np.searchsorted(owner, np.arange(len(box.pieces)))

    def retreat(end: Floats, at_end: Floats) -> Floats:
        """How far from one end of each piece the excess must stay above the room."""
        fall = (at_end[owner] - excess) / (np.abs(corners.flow - end[owner]) + FLOW_ROUNDING)
        steepest = np.maximum.reduceat(fall, first)
        return np.maximum(at_end - room, 0) / np.maximum(steepest, 1e-9) - 2 * FLOW_ROUNDING

    last = first + (np.bincount(owner) > 1)
    whole = template.works.whole[box.pieces]
    box = box.keeping(
        (np.minimum.reduceat(excess, first) <= room) | ~whole,
        box.low + retreat(box.low, excess[first]) * whole,
        box.high - retreat(box.high, excess[last]) * whole,
    )
    low, high = box.heads
    reach = room / np.maximum(np.abs(prices.by_head), 1e-30) + HEAD_ROUNDING
    box = box.with_heads(
        np.where(prices.by_head < 0, high - reach, low),
        np.where(prices.by_head > 0, low + reach, high),
    )
    return box.consistent()


def _strain(program: Program, prices: Prices, flows: Floats, room: float) -> Floats:
    """By arc: the least excess of a true point at its flow; or all the room, if it has none."""
    box, works = program.box, program.template.works
    wanted = works.sign[box.pieces] * flows[box.arc]
    flow = np.clip(wanted, box.low, box.high)
    loss = works.curves.loss(box.pieces, flow)
    excess = program.excess_at(prices, Corners.at(np.arange(len(flow)), flow, loss, rank=0))
    reached = np.abs(wanted - flow) < 1e-6 * program.template.flow_unit
    strain = np.full(len(flows), room)
    np.minimum.at(strain, box.arc[reached], (excess * ~works.shut[box.pieces])[reached])
    return strain.clip(min=0)
