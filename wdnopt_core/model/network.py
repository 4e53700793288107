"""A water network as immutable arrays in SI units, with the text that it came from."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from wdnopt_core.arrays import Bools, Floats, Ints
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.model.head_loss import HeadLoss
from wdnopt_core.model.operation import Control, Energy, PressureDemand, Pump, Rule, Tank, Times
from wdnopt_core.model.units import Units

if TYPE_CHECKING:
    from wdnopt_core.interfaces.services import NetworkFormat


class NodeKind(IntEnum):
    """What a node is: a junction, a reservoir or a tank."""

    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """What a link is: a pipe, a pump, or one of EPANET's valves."""

    CHECK_VALVE_PIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


@dataclass(frozen=True, eq=False)
class Elements:
    """What nodes and links share: ids, tags, and arrays that cannot be written to."""

    noun: ClassVar[str]
    ids: tuple[str, ...]
    tags: tuple[str, ...]
    kind: Ints

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.ids)}

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    def index(self, name: str) -> int:
        """Where an id stands. An unknown one is an input error with the nearest ids."""
        if name not in self:
            raise InputError(f"the network has no {self.noun} {name!r}. {suggest(name, self.ids)}")
        return self._positions[name]

    def indices(self, names: Iterable[str]) -> Ints:
        return np.array([self.index(name) for name in names], dtype=np.intp)


@dataclass(frozen=True, eq=False)
class Nodes(Elements):
    """Junctions first, then reservoirs and tanks. A reservoir's elevation is its base head."""

    noun = "node"
    elevation: Floats
    head_pattern: Ints
    """For a reservoir, its index into `Network.patterns`; otherwise -1."""
    emitter: Floats
    """The c in an emitter's flow, c × pressure ** `Network.emitter_exponent`."""
    xy: Floats
    """Map coordinates, shape (nodes, 2); NaN where the file gives none."""

    @cached_property
    def is_junction(self) -> Bools:
        return np.asarray(self.kind == NodeKind.JUNCTION)


@dataclass(frozen=True, eq=False)
class Links(Elements):
    """Pipes, pumps and valves, in the file's order. Flow is positive from start to end."""

    noun = "link"
    PLACEHOLDER_DIAMETER: ClassVar[float] = 3e-3
    """Files hold a pipe that is not yet built or sized as one narrower than this."""
    SAME_DIAMETER: ClassVar[float] = 1e-4
    """Diameters this close are one size, written in other units or to fewer digits."""
    start: Ints
    end: Ints
    length: Floats
    diameter: Floats
    roughness: Floats
    minor_loss: Floats
    is_open: Bools
    setting: Floats
    """A pump's speed or a valve's setting in SI; NaN for pipes and for valves held open or shut."""
    leaks: Bools
    """Whether the file gives the pipe leakage data."""
    vertices: Mapping[int, Floats]

    @cached_property
    def is_pipe(self) -> Bools:
        """Pipes, with or without a check valve."""
        return np.asarray(self.kind <= LinkKind.PIPE)

    @cached_property
    def is_plain_pipe(self) -> Bools:
        """Pipes with no check valve."""
        return np.asarray(self.kind == LinkKind.PIPE)


@dataclass(frozen=True, eq=False)
class Demands:
    """One entry a demand category. The file's multiplier and default pattern are applied."""

    node: Ints
    base: Floats
    pattern: Ints
    """An index into `Network.patterns`, or -1 for a constant demand."""


@dataclass(frozen=True)
class PipeRecord:
    """What the spec's `pipe_records` say of a pipe. What is not known is empty, or NaN."""

    material: str = ""
    year: float = math.nan
    """When it was laid."""
    bursts: float = math.nan
    """How many are on record."""


@dataclass(frozen=True)
class Source:
    """The bytes of a network file, and what the user calls it."""

    name: str
    data: bytes = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A network model in SI units. Nodes and links are arrays, in the order of their ids.

    Examples:
        >>> from wdnopt_core import read_network
        >>> network = read_network("specs/networks/two_loop.inp")
        >>> len(network.links), round(network.links.length.sum())
        (8, 8000)
    """

    nodes: Nodes
    links: Links
    demands: Demands
    source: Source
    format: "NetworkFormat | None" = None
    """What read the source, and can write to it."""
    title: str = ""
    units: Units = field(default_factory=Units)
    head_loss: HeadLoss = field(default_factory=HeadLoss)
    times: Times = field(default_factory=Times)
    energy: Energy = field(default_factory=Energy)
    patterns: tuple[Floats, ...] = ()
    pattern_ids: tuple[str, ...] = ()
    tanks: tuple[Tank, ...] = ()
    pumps: tuple[Pump, ...] = ()
    controls: tuple[Control, ...] = ()
    """The enabled simple controls, in the file's order."""
    rules: tuple[Rule, ...] = ()
    emitter_exponent: float = 0.5
    pressure_driven: bool = False
    notes: tuple[str, ...] = ()
    """What the reader had to fix or assume, for the user to see."""
    pressure_demand: PressureDemand = field(default_factory=PressureDemand)
    """It applies only if `pressure_driven`."""
    emitter_backflow: bool = True
    """Whether an emitter under suction draws water in. In a study it never does."""
    pipe_leaks: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """By link: the a and b in a whole pipe's leakage, a × pressure ** 0.5 + b × pressure ** 1.5."""
    version_differences: tuple[str, ...] = ()
    """Where EPANET 2.2 and 2.3 read this file differently, in a sentence each."""
    valve_curves: Mapping[int, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """By link: a GPV's head loss by flow; or a PCV's flow coefficient by setting, both in %."""
    records: Mapping[str, PipeRecord] = field(default_factory=dict)
    """From a study's `pipe_records`, by id. Read them through `record`."""
    candidate_mains: frozenset[str] = frozenset()
    """The ids of the pipes that the study's `conditions` add. They are closed until built."""

    def __repr__(self) -> str:
        return f"<Network {self.source.name}: {len(self.nodes)} nodes, {len(self.links)} links>"

    @staticmethod
    def empty() -> "Network":
        """Stands in where a problem needs no network file."""
        ints, floats, bools = np.empty(0, np.intp), np.empty(0), np.empty(0, np.bool_)
        return Network(
            Nodes((), (), ints, floats, ints, floats, np.empty((0, 2))),
            Links(
                (), (), ints, ints, ints, floats, floats, floats, floats, bools, floats, bools, {}
            ),
            Demands(ints, floats, ints),
            Source("", b""),
        )

    @property
    def has_leaks(self) -> bool:
        """Whether the file has emitters or leaking pipes."""
        return bool(self.nodes.emitter.any() or self.links.leaks.any())

    @cached_property
    def has_demand(self) -> Bools:
        """The nodes that draw water."""
        drawing = self.demands.node[self.demands.base > 0]
        return np.bincount(drawing, minlength=len(self.nodes)) > 0

    @cached_property
    def operated(self) -> Bools:
        """The links that a control or a rule acts on."""
        names = [control.link for control in self.controls]
        names += [link for rule in self.rules for link in rule.links]
        return np.isin(np.arange(len(self.links)), self.links.indices(names))

    @property
    def roughness_factor(self) -> float:
        """One unit of the file's roughness in SI: Darcy-Weisbach's is a mm or a millifoot."""
        is_height = self.head_loss.formula == "darcy_weisbach"
        return self.units.factor("length") / 1000 if is_height else 1.0

    def record(self, pipe: int) -> PipeRecord:
        """A pipe's `material`, `year` and `bursts`. What is not known is empty, or NaN."""
        return self.records.get(self.links.ids[pipe], PipeRecord())

    def multipliers(self, time: float) -> Floats:
        """Each pattern's factor at a time of the run, then 1, so that index -1 means constant."""
        period = int(time + self.times.pattern_start) // self.times.pattern_step
        return np.array([*(factors[period % len(factors)] for factors in self.patterns), 1.0])

    def demand_at(self, time: float) -> Floats:
        """Each node's demand at a time of the run."""
        flows = self.demands.base * self.multipliers(time)[self.demands.pattern]
        return np.bincount(self.demands.node, flows, len(self.nodes)).astype(np.float64)

    def zones(self, is_open: Bools) -> Ints:
        """By node: the last node that the open links join it to, so a source if there is one."""
        # By hooking and pointer jumping: importing scipy's version takes a tenth of a short run.
        start, end = self.links.start[is_open], self.links.end[is_open]
        last = np.arange(len(self.nodes))
        while ((one := last[start]) != (other := last[end])).any():
            np.maximum.at(last, np.minimum(one, other), np.maximum(one, other))
            while ((beyond := last[last]) != last).any():
                last = beyond
        return last

    def pump_zones(self) -> Ints:
        """As `zones`, for the parts of the network that only pumps join."""
        return self.zones((self.links.kind != LinkKind.PUMP) & (self.links.is_open | self.operated))

    def cut_off(self, is_open: Bools) -> Bools:
        """The nodes with no path to a reservoir or tank along the open links."""
        return np.asarray(self.nodes.is_junction[self.zones(is_open)])
