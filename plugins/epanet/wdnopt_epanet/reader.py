"""A `Network` from an .inp file. EPANET parses it, and this asks the toolkit what it found."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from ctypes import byref, c_double
from dataclasses import replace
from functools import lru_cache
from itertools import repeat
from typing import Any, cast

import numpy as np

from wdnopt_core import (
    FOOT,
    Demands,
    Energy,
    Floats,
    HeadLoss,
    Ints,
    LinkKind,
    Links,
    Network,
    NodeKind,
    Nodes,
    PressureDemand,
    Pump,
    Source,
    Tank,
    Times,
    Units,
)
from wdnopt_epanet import codes
from wdnopt_epanet.codes import Counted, LinkValue, NodeValue, Option, TimeValue
from wdnopt_epanet.control_reader import ControlReader
from wdnopt_epanet.conversions import Conversions, setting_scale
from wdnopt_epanet.document import Document
from wdnopt_epanet.opening import cleaned, metric_power, open_project
from wdnopt_epanet.toolkit import Project
from wdnopt_epanet.versions import version_differences

_ORIFICE = 4.8149766e-6
"""EPANET's 0.6 × √(2g), in feet, times the m² in a mm²."""


@lru_cache(maxsize=4)
def read(source: Source) -> Network:
    with closing(open_project(source)) as project:
        network = _Reader(project, source).network()
    return replace(network, version_differences=version_differences(network, Document(source.data)))


def conversions(network: Network) -> Conversions:
    return Conversions(
        network.units, network.nodes, network.links, cleaned(network.source).fixed_levels
    )


class _Reader:
    def __init__(self, project: Project, source: Source) -> None:
        self._project = project
        self._source = source
        self._text = cleaned(source)
        self._units = Units(
            flow=list(codes.FLOW_UNITS)[project.integer("getflowunits")],
            pressure=codes.PRESSURE_UNITS[int(self._option(Option.PRESSURE_UNITS))],
            specific_gravity=self._option(Option.SPECIFIC_GRAVITY),
        )
        self._length, self._flow = self._units.factor("length"), self._units.factor("flow")

    def network(self) -> Network:
        head_loss = self._head_loss()
        nodes, links = self._nodes(), self._links(head_loss)
        patterns = self._numbers(Counted.PATTERNS)
        times = {
            v.name.lower(): self._project.get("gettimeparam", v, gives="long")[0] for v in TimeValue
        }
        scales = Conversions(self._units, nodes, links, self._text.fixed_levels)
        operation = ControlReader(self._project, scales, self._text.decode, self._source)
        is_driven, minimum, required, exponent = self._project.get(
            "getdemandmodel", gives="int double double double"
        )
        pressure = self._units.factor("pressure")
        tanks = tuple(map(self._tank, np.flatnonzero(nodes.kind == NodeKind.TANK).tolist()))
        return Network(
            nodes=nodes,
            links=links,
            demands=self._demands(nodes),
            source=self._source,
            title=self._text.title,
            units=self._units,
            head_loss=head_loss,
            times=Times(**times),
            energy=Energy(
                self._option(Option.EFFICIENCY) / 100, self._option(Option.DEMAND_CHARGE)
            ),
            patterns=tuple(map(self._pattern, patterns)),
            pattern_ids=self._texts("getpatternid", patterns),
            tanks=tanks,
            pumps=tuple(map(self._pump, np.flatnonzero(links.kind == LinkKind.PUMP).tolist())),
            controls=operation.controls(),
            rules=operation.rules(),
            emitter_exponent=self._option(Option.EMITTER_EXPONENT),
            pressure_driven=bool(is_driven),
            pressure_demand=PressureDemand(minimum * pressure, required * pressure, exponent),
            emitter_backflow=bool(self._option(Option.EMITTER_BACKFLOW)),
            pipe_leaks=self._pipe_leaks(links),
            notes=(*self._text.notes, *self._falling_volumes(nodes, tanks)),
            valve_curves=self._valve_curves(links),
        )

    def _option(self, option: Option) -> float:
        return self._project.number("getoption", option)

    def _numbers(self, what: Counted) -> range:
        return range(1, self._project.count(what) + 1)

    def _texts(self, function: str, numbers: range, *before: int) -> tuple[str, ...]:
        (texts,) = self._project.table(function, *map(repeat, before), numbers, gives="text")
        # No id or tag has a line break, and one long text is decoded faster than many short ones.
        return tuple(self._text.decode(b"\n".join(texts)).split("\n")) if texts else ()

    def _integers(self, function: str, *columns: Iterable[int]) -> Ints:
        return np.array(self._project.table(function, *columns, gives="int")[0], dtype=np.intp)

    def _head_loss(self) -> HeadLoss:
        return HeadLoss(
            formula=cast("Any", codes.FORMULAS[int(self._option(Option.HEAD_LOSS_FORMULA))]),
            viscosity=HeadLoss.viscosity * self._option(Option.VISCOSITY),
            flow_scale=FOOT**3 / codes.FLOW_UNITS[self._units.flow] / self._flow,
        )

    def _nodes(self) -> Nodes:
        project, numbers = self._project, self._numbers(Counted.NODES)
        kind = self._integers("getnodetype", numbers)
        # Emitters are in metres or psi whatever the file's unit of pressure.
        pressure = self._units.factor("pressure", "m" if self._units.metric else "psi")
        emitter = self._flow / pressure ** self._option(Option.EMITTER_EXPONENT)
        pattern = project.node_values(NodeValue.PATTERN).astype(np.intp) - 1
        # EPANET holds a tank of diameter 0 at its initial level, as a reservoir.
        level = project.node_values(NodeValue.TANK_LEVEL) * (kind == NodeKind.RESERVOIR)
        return Nodes(
            ids=self._texts("getnodeid", numbers),
            tags=self._texts("gettag", numbers, codes.NODE),
            kind=kind,
            elevation=_tidy(project.node_values(NodeValue.ELEVATION) + level) * self._length,
            head_pattern=np.where(kind == NodeKind.RESERVOIR, pattern, -1),
            emitter=project.node_values(NodeValue.EMITTER) * emitter,
            xy=self._coordinates(numbers),
        )

    def _coordinates(self, numbers: range) -> Floats:
        """NaN for a node that has none, for which the toolkit gives an error."""
        x, y, get = c_double(), c_double(), self._project.ready("getcoord")
        into = byref(x), byref(y)
        xy = [(np.nan, np.nan) if get(number, *into) else (x.value, y.value) for number in numbers]
        return np.array(xy).reshape(-1, 2)

    def _links(self, head_loss: HeadLoss) -> Links:
        project, numbers = self._project, self._numbers(Counted.LINKS)
        values = project.link_values
        kind = self._integers("getlinktype", numbers)
        start, end = np.array(project.table("getlinknodes", numbers, gives="int int"), np.intp) - 1
        status = values(LinkValue.INITIAL_STATUS)
        has_setting = (kind == LinkKind.PUMP) | ((status == codes.ACTIVE) & (kind != LinkKind.GPV))
        factors = np.array([setting_scale(each, self._units).factor for each in LinkKind])
        setting = values(LinkValue.INITIAL_SETTING) * factors[kind]
        roughness = self._length / 1000 if head_loss.formula == "darcy_weisbach" else 1
        return Links(
            ids=self._texts("getlinkid", numbers),
            tags=self._texts("gettag", numbers, codes.LINK),
            kind=kind,
            start=start,
            end=end,
            length=_tidy(values(LinkValue.LENGTH)) * self._length,
            diameter=_tidy(values(LinkValue.DIAMETER)) * self._units.factor("diameter"),
            roughness=_tidy(values(LinkValue.ROUGHNESS)) * roughness,
            minor_loss=_tidy(values(LinkValue.MINOR_LOSS)),
            is_open=status > 0,
            setting=np.where(has_setting, setting, np.nan),
            leaks=(values(LinkValue.LEAK_AREA) > 0) | (values(LinkValue.LEAK_EXPANSION) > 0),
            vertices=self._vertices(numbers),
        )

    def _vertices(self, numbers: range) -> dict[int, Floats]:
        counts = self._integers("getvertexcount", numbers)
        points = np.column_stack(
            self._project.table("getvertex", *_each_of(counts), gives="double double")
        )
        ends, links = np.cumsum(counts), np.flatnonzero(counts).tolist()
        return {link: points[ends[link] - counts[link] : ends[link]] for link in links}

    def _demands(self, nodes: Nodes) -> Demands:
        junctions = range(1, int(nodes.is_junction.sum()) + 1)
        categories = _each_of(self._integers("getnumdemands", junctions))
        (base,) = self._project.table("getbasedemand", *categories, gives="double")
        pattern = self._integers("getdemandpattern", *categories)
        return Demands(
            node=np.array(categories[0], dtype=np.intp) - 1,
            base=_tidy(np.array(base)) * self._flow * self._option(Option.DEMAND_MULTIPLIER),
            pattern=np.where(pattern, pattern, int(self._option(Option.DEMAND_PATTERN))) - 1,
        )

    def _pattern(self, number: int) -> Floats:
        periods = range(1, self._project.integer("getpatternlen", number) + 1)
        (factors,) = self._project.table("getpatternvalue", repeat(number), periods, gives="double")
        return np.array(factors or [1.0])

    def _tank(self, node: int) -> Tank:
        def length(code: NodeValue) -> float:
            return round(self._project.number("getnodevalue", node + 1, code), 9) * self._length

        curve = int(self._project.number("getnodevalue", node + 1, NodeValue.VOLUME_CURVE))
        return Tank(
            node=node,
            initial_level=length(NodeValue.TANK_LEVEL),
            min_level=length(NodeValue.MIN_LEVEL),
            max_level=length(NodeValue.MAX_LEVEL),
            diameter=length(NodeValue.TANK_DIAMETER),
            can_overflow=bool(length(NodeValue.CAN_OVERFLOW)),
            volume_curve=self._curve(curve, self._length, self._length**3),
        )

    def _falling_volumes(self, nodes: Nodes, tanks: tuple[Tank, ...]) -> Iterator[str]:
        for tank in (each for each in tanks if each.has_falling_volume):
            curve = int(self._project.number("getnodevalue", tank.node + 1, NodeValue.VOLUME_CURVE))
            name = self._text.decode(self._project.text("getcurveid", curve))
            yield (
                f"Volume curve {name} of tank {nodes.ids[tank.node]} falls as the level rises. "
                "Each of its points must be a level and the volume below that level."
            )

    def _pump(self, link: int) -> Pump:
        def value(code: LinkValue) -> float:
            return self._project.number("getlinkvalue", link + 1, code)

        power = value(LinkValue.PUMP_POWER)
        if power:
            power *= (
                1000 / metric_power()[0]
                if self._units.metric
                else self._units.factor("power", "hp")
            )
        head, efficiency = int(value(LinkValue.HEAD_CURVE)), int(value(LinkValue.EFFICIENCY_CURVE))
        return Pump(
            link=link,
            head_curve=() if power else self._curve(head, self._flow, self._length),
            power=power,
            speed_pattern=int(value(LinkValue.SPEED_PATTERN)) - 1,
            efficiency_curve=self._curve(efficiency, self._flow, 0.01),
            price=value(LinkValue.PRICE) or self._option(Option.PRICE),
            price_pattern=int(value(LinkValue.PRICE_PATTERN) or self._option(Option.PRICE_PATTERN))
            - 1,
        )

    def _curve(self, number: int, x_unit: float, y_unit: float) -> tuple[tuple[float, float], ...]:
        points = range(1, self._project.integer("getcurvelen", number) + 1) if number else ()
        values = (
            self._project.get("getcurvevalue", number, point, gives="double double")
            for point in points
        )
        return tuple((x * x_unit, y * y_unit) for x, y in values)

    def _valve_curves(self, links: Links) -> dict[int, tuple[tuple[float, float], ...]]:
        kinds = {
            LinkKind.GPV: (LinkValue.GPV_CURVE, self._flow, self._length),
            LinkKind.PCV: (LinkValue.PCV_CURVE, 1.0, 1.0),
        }
        return {
            link: self._curve(int(self._project.number("getlinkvalue", link + 1, code)), x, y)
            for kind, (code, x, y) in kinds.items()
            for link in np.flatnonzero(links.kind == kind).tolist()
        }

    def _pipe_leaks(self, links: Links) -> dict[int, tuple[float, float]]:
        """The file gives mm² of crack, and its growth with head, for each 100 units of length."""
        area = self._project.link_values(LinkValue.LEAK_AREA)
        growth = self._project.link_values(LinkValue.LEAK_EXPANSION)
        cfs = codes.FLOW_UNITS[self._units.flow] * self._flow
        scale = _ORIFICE * cfs / FOOT**2.5 * links.length / self._length / 100
        return {
            link: (float(area[link] * scale[link]), float(growth[link] * scale[link]))
            for link in np.flatnonzero(links.leaks).tolist()
        }


def _each_of(counts: Ints) -> tuple[list[int], list[int]]:
    """For elements with so many parts each: every part's element, and its number there, from 1."""
    element = np.repeat(np.arange(len(counts)), counts)
    part = np.arange(len(element)) - (np.cumsum(counts) - counts)[element]
    return (element + 1).tolist(), (part + 1).tolist()


def _tidy(values: Floats) -> Floats:
    """The numbers as typed, without the noise of EPANET's trip through feet."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.14g}") for value in distinct.tolist()])[places]
