"""The values that are fitted, from variables that are each a standard normal before any reading.

A pipe's roughness moves with the whole network's, with that of pipes like it, and by itself. So a
pipe that the readings cannot see follows those that they can.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from wdnopt_calibration.options import CalibrationOptions, Demand, Roughness
from wdnopt_calibration.survey import Survey
from wdnopt_core import (
    DAY,
    HOUR,
    Edits,
    Floats,
    InputError,
    Ints,
    LinkKind,
    Network,
    PipeEdit,
    Reals,
    ValveEdit,
    under,
)

_WIDEST = 6.0
"""In standard deviations."""
_OF_ALL, _OF_A_GROUP, _OF_A_PIPE = 0.12, 0.12, 0.25
"""Standard deviations of the logarithm of a Hazen-Williams C."""
_FORMULAS = {"hazen_williams": (40, 150, 1.0), "darcy_weisbach": (1e-3, 30, 8.0)}
_MANNING = 0.008, 0.03, 1.0
"""The usual least and greatest roughness, and how much further than a C its logarithm spreads."""
_OF_AN_AREA, _OF_AN_HOUR = 0.15, 0.1
_OF_A_VALVE, _AS_OPEN, _SAME_LOSS = 40.0, 0.01, 0.05
"""The standard deviation of a loss coefficient, and its share for a valve that seems open."""
_BEND = 0.02


@dataclass(frozen=True, eq=False)
class Values:
    """Each array is by the elements that `Parameters` lists for it."""

    roughness: Floats
    valve_loss: Floats
    area_factor: Floats
    hour_factor: Floats
    offset: Floats


class Parameters:
    def __init__(self, problem: CalibrationOptions, network: Network, survey: Survey) -> None:
        self._network, links, has_readings = network, network.links, bool(survey.sensors)
        with under("roughness"):
            self._lay_out_roughness(problem.roughness if has_readings else False)
        is_valve = (links.kind == LinkKind.TCV) & links.is_open & np.isfinite(links.setting)
        self.valves: Ints = np.flatnonzero(
            is_valve & ~network.operated & problem.valves & has_readings
        )
        asked = survey.is_flow.any() if problem.demand is None else has_readings and problem.demand
        demand = asked if isinstance(asked, Demand) else Demand() if asked else None
        with under("demand"):
            self.areas = _areas(demand, network) if demand else {}
            self.hours = _hour_count(demand, network)
        self.loggers: Ints = np.flatnonzero(~survey.is_flow & bool(problem.offsets))
        self.offset_spread = problem.offsets.si(network.units) if problem.offsets else 0.0
        counts = self.spread.shape[1], len(self.valves), len(self.areas), self.hours
        self._ends = np.cumsum(counts)
        widest = np.full(self._ends[-1] + len(self.loggers), _WIDEST)
        lowest = -widest
        self.split(lowest)[1][:] = -links.setting[self.valves] / _OF_A_VALVE
        self.reals = Reals(lowest, widest)

    def _lay_out_roughness(self, options: Roughness | bool) -> None:
        network, links = self._network, self._network.links
        self.pipes: Ints = np.empty(0, np.intp)
        self.groups: list[str] = []
        """By pipe."""
        least, most, wider = _FORMULAS.get(network.head_loss.formula, _MANNING)
        scale = 1e-3 if network.head_loss.formula == "darcy_weisbach" else 1.0
        low, high, blocks = np.empty(0), np.empty(0), [sparse.csr_array((0, 0))]
        if isinstance(options, Roughness) and links.is_pipe.any():
            with under("pipes"):
                self.pipes = np.flatnonzero(options.pipes.mask(network) & (links.roughness > 0))
            given, unit = links.roughness[self.pipes], network.roughness_factor
            low = np.minimum(least * scale, 0.85 * given)
            high = np.maximum(most * scale, 1.15 * given)
            low = np.full(len(given), options.min * unit) if options.min else low
            high = np.full(len(given), options.max * unit) if options.max else high
            low, high = (
                (np.minimum(low, high / 2), high)
                if options.max and not options.min
                else (low, high)
            )
            high = np.maximum(high, 2 * low) if options.min and not options.max else high
            self.groups = _groups(options, network, self.pipes)
            blocks = [_OF_ALL * _members([0] * len(given)), _OF_A_GROUP * _members(self.groups)]
            if options.by == "pipe":
                blocks.append(_OF_A_PIPE * sparse.eye_array(len(given)))
            else:
                blocks[1] *= np.hypot(_OF_A_GROUP, _OF_A_PIPE) / _OF_A_GROUP
        self._low, self._high = np.log(low), np.log(high)
        self._centre = np.log(links.roughness[self.pipes]).clip(self._low, self._high)
        self.spread = wider * sparse.csr_array(sparse.hstack(blocks))
        """Shape (pipes, their variables): what each adds to the logarithm of the roughness."""

    def _bounded(self, z: Floats) -> tuple[Floats, Floats]:
        """The logarithm of each pipe's roughness, bent smoothly at its bounds; and its slope."""
        free = self._centre + self.spread @ z
        over, under = (free - self._high) / _BEND, (self._low - free) / _BEND
        bent = free + _BEND * (np.logaddexp(0, under) - np.logaddexp(0, over))
        return bent, 1 - expit(over) - expit(under)

    def split(self, z: Floats) -> list[Floats]:
        """The variables of pipes, valves, areas, hours and loggers."""
        return np.split(z, self._ends, axis=-1)

    def values(self, z: Floats) -> Values:
        pipes, valves, areas, hours, loggers = self.split(z)
        given = self._network.links.setting[self.valves]
        return Values(
            np.exp(self._bounded(pipes)[0]),
            (given + _OF_A_VALVE * valves).clip(min=0),
            np.exp(_OF_AN_AREA * areas),
            np.exp(_OF_AN_HOUR * hours),
            self.offset_spread * loggers,
        )

    def slopes(self, z: Floats) -> Values:
        """By variable: of the valves' losses and the offsets, and of the logarithms of the rest.

        The pipes' are for each unit of `spread` @ z.
        """
        pipes, valves, areas, hours, loggers = self.split(z)
        return Values(
            self._bounded(pipes)[1],
            np.full(len(valves), _OF_A_VALVE),
            np.full(len(areas), _OF_AN_AREA),
            np.full(len(hours), _OF_AN_HOUR),
            np.full(len(loggers), self.offset_spread),
        )

    def spreads(self, z: Floats) -> Floats:
        """By variable, its standard deviation. A valve's is as large as its value.

        Most valves are open. Fitting again with these gathers the loss in a few of them.
        """
        spreads = np.ones(len(z))
        self.split(spreads)[1][:] = np.hypot(self.split(z)[1], _AS_OPEN)
        return spreads

    def hour_at(self, time: Ints) -> Ints:
        """Of the day, as the file's patterns count it."""
        seconds = time + self._network.times.pattern_start
        return np.asarray(seconds % DAY * self.hours // DAY, np.intp)

    def edits(self, z: Floats) -> Edits:
        network, values, ids = self._network, self.values(z), self._network.links.ids
        base = np.bincount(network.demands.node, network.demands.base, len(network.nodes))
        steps = np.arange(0, DAY if self.hours else 0, network.times.pattern_step)
        return Edits(
            pipes={
                ids[pipe]: PipeEdit(
                    roughness=_rounded(value / network.roughness_factor) * network.roughness_factor
                )
                for pipe, value in zip(self.pipes, values.roughness, strict=True)
            },
            valves={
                ids[valve]: ValveEdit(_rounded(loss))
                for valve, loss in zip(self.valves, values.valve_loss, strict=True)
                if abs(loss - network.links.setting[valve]) > _SAME_LOSS
            },
            demands={
                network.nodes.ids[node]: float(base[node] * factor)
                for nodes, factor in zip(self.areas.values(), values.area_factor, strict=True)
                for node in nodes
            },
            demand_shares=dict(enumerate(values.hour_factor[steps * self.hours // DAY].tolist())),
        )


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _members(groups: Sequence[Hashable]) -> sparse.csr_array:
    """Shape (items, groups), with 1 where an item is in a group."""
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    places = np.arange(len(groups)), [numbers[group] for group in groups]
    return sparse.csr_array((np.ones(len(groups)), places))


def _groups(options: Roughness, network: Network, pipes: Ints) -> list[str]:
    """For `by: pipe`, pipes are alike if they share their tag, their size and their roughness."""
    links = network.links
    if options.by in ("material", "age"):
        records = [network.record(pipe) for pipe in pipes.tolist()]
        decades = [f"{each.year // 10 * 10:.0f}s" * (each.year > 0) for each in records]
        names = [each.material for each in records] if options.by == "material" else decades
        if not any(names):
            column = "material" if options.by == "material" else "year"
            message = f"no pipe has a {column}. Give the spec a table of `pipe_records` with that."
            raise InputError(message, place=("by",))
        return [name or "not known" for name in names]
    by = {
        "size": [network.units.show(size, "diameter") for size in links.diameter[pipes]],
        "tag": [links.tags[pipe] or "no tag" for pipe in pipes],
        "roughness": [f"{each / network.roughness_factor:.4g}" for each in links.roughness[pipes]],
    }
    if options.by == "tag" and not any(links.tags[pipe] for pipe in pipes):
        raise InputError("no pipe has a tag. Add [TAGS] to the file, or use `size`.", place=("by",))
    return by.get(options.by) or [", ".join(each) for each in zip(*by.values(), strict=True)]


def _areas(demand: Demand, network: Network) -> dict[str, Ints]:
    """The consumers of each area. One that several areas name is in the last."""
    nodes, links = network.nodes, network.links
    if demand.areas is None:
        is_parting = (links.kind >= LinkKind.PUMP) & (links.kind <= LinkKind.FCV)
        owner = network.zones(~is_parting & (links.is_open | network.operated))
        firsts = np.unique(owner[network.has_demand], return_index=True)[1]
        named = np.sort(np.flatnonzero(network.has_demand)[firsts])
        names = {int(owner[node]): f"zone of {nodes.ids[node]}" for node in named}
    else:
        owner, names = np.full(len(nodes), -1), dict(enumerate(demand.areas))
        for number, (name, selection) in enumerate(demand.areas.items()):
            with under("areas", name):
                owner[selection.mask(network)] = number
    return {name: np.flatnonzero((owner == n) & network.has_demand) for n, name in names.items()}


def _hour_count(demand: Demand | None, network: Network) -> int:
    """A file with a longer pattern step gets a factor for each of those."""
    if demand is None or not demand.hourly:
        return 0
    step = network.times.pattern_step
    if DAY % step or (step < HOUR and HOUR % step):
        message = "the file's pattern step does not divide a day into hours. Remove this key."
        raise InputError(message, place=("hourly",))
    return DAY // max(step, HOUR)
