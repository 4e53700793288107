"""The maps of a result: one geometry, and one colour scale a layer for all of its designs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from wdnopt_core import Layer, Map, Result, Solution
from wdnopt_report import scales
from wdnopt_report.geometry import Geometry
from wdnopt_report.scales import Scale
from wdnopt_report.wording import factor_of, heading, sentence, unit_of

DEVICE = "device"
"""The one layer that is drawn as symbols, over whichever layer gives the colours."""

PROJECT = "project"
"""The layer that leads, and whose values are numbers on the map."""

MOST_DEVICES = 40
"""More would hide the pressures or velocities beneath them, so are drawn on categories alone."""

_SAMPLED_DESIGNS = 20
_TO_SCALE = 1.25
"""How far the middle half of the pipes may disagree on the map's scale."""
_OF_EVERY_STUDY = ("pressure", "diameter", "velocity", "water_age")

Values = list[float | None]


@dataclass(frozen=True)
class Elements:
    """The nodes or the links of one design."""

    layers: dict[str, Values]
    """In the file's units, or as places among a scale's categories."""
    failing: list[int]
    limiting: list[int]


@dataclass(frozen=True)
class Picture:
    nodes: Elements
    links: Elements
    closed: list[int]
    absent: list[int]
    """Links that other designs build, and this one does not."""
    absent_nodes: list[int]
    devices: dict[int, str]
    node_devices: dict[int, str]


class Atlas:
    def __init__(self, result: Result, network: Map) -> None:
        self.result = result
        self.network = network
        self._node_numbers = {name: number for number, name in enumerate(network.node_ids)}
        self._link_numbers = {name: number for number, name in enumerate(network.link_ids)}

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.network).parted()

    @cached_property
    def scales(self) -> dict[str, Scale]:
        """By layer, with first the one that says most about the design."""
        names = dict.fromkeys(name for each in self._designs for name, _ in _layers(each))
        found = {name: self._scale(name) for name in names if name != DEVICE}
        before, after = (
            each and each.details.link_layers.get("diameter")
            for each in (self.result.baseline, self._designs[0] if self._designs else None)
        )
        added = next((name for name in found if name not in _OF_EVERY_STUDY), "pressure")
        is_sized = before != after and self.result.feasible
        lead = "diameter" if is_sized and (before or added == "pressure") else added
        # Works say more than that every hydrant passes.
        names = dict.fromkeys(sorted(found, key=lambda name: name == "hydrant"))
        order = sorted(names, key=lambda n: (n != PROJECT, not found[n].categorical, n != lead))
        return {name: found[name] for name in order if found[name].labels}

    def picture(self, solution: Solution) -> Picture:
        network, details = self.network, solution.details
        absent = absent_links(network, solution)
        return Picture(
            nodes=Elements(self._values(details.node_layers), *self.marked(solution, "node")),
            links=Elements(self._values(details.link_layers), *self.marked(solution, "link")),
            closed=sorted(_without_bore(network, solution) - absent),
            absent=sorted(absent),
            absent_nodes=sorted(absent_nodes(network, absent)),
            devices=_devices(details.link_layers),
            node_devices=_devices(details.node_layers),
        )

    def frames(self, solution: Solution) -> list[dict[str, object]]:
        """The layers at each time of its run."""
        return [
            {
                "name": sentence(frame.name),
                "nodes": self._values(frame.node_layers),
                "links": self._values(frame.link_layers),
            }
            for frame in solution.details.frames
        ]

    @cached_property
    def metres_a_unit(self) -> float | None:
        """Of the map, as the pipes' lengths show it; None, if it is not drawn to scale."""
        pipes = self._designs[0].details.tables.get("pipes") if self._designs else None
        if pipes is None or self.geometry.schematic.all():
            return None
        columns = {column.name: column.values for column in pipes.columns}
        courses, ratios = Geometry.of(self.network).courses(), []
        for name, length in zip(columns.get("id", ()), columns.get("length", ()), strict=False):
            if isinstance(length, float) and name in self._link_numbers:
                course = courses[self._link_numbers[str(name)]]
                if drawn := sum(math.dist(*leg) for leg in pairwise(course)):
                    ratios.append(length / drawn)
        low, median, high = np.percentile(ratios or [0.0], [25, 50, 75]).tolist()
        return median if 0 < high < _TO_SCALE * low else None

    def marked(self, solution: Solution, noun: str) -> tuple[list[int], list[int]]:
        """The nodes or links that break a constraint; or, if nothing does, those nearest to."""
        numbers, kinds = (
            (self._node_numbers, ("node", "junction", "reservoir", "tank"))
            if noun == "node"
            else (self._link_numbers, ("link", "pipe", "pump", "valve"))
        )
        failing, limiting = set[int](), set[int]()
        for margin in solution.margins:
            kind, _, name = margin.element.partition(" ")
            if kind in kinds and name in numbers:
                (failing if margin.spare < 0 else limiting).add(numbers[name])
        return sorted(failing), sorted(limiting) if solution.feasible else []

    @cached_property
    def _designs(self) -> list[Solution]:
        """The best design first."""
        result = self.result
        best = [result.best] if result.solutions else []
        others = [each for each in result.solutions if each is not best[0]]
        designs = best + ([result.baseline] if result.baseline else []) + others
        return designs + [stage for design in designs for stage in design.stages.values()]

    def _scale(self, name: str) -> Scale:
        layers = [layer for each in self._designs for n, layer in _layers(each) if n == name]
        distinct = set[bool | int | float | str | None]().union(*(each.values for each in layers))
        distinct.discard(None)
        if name == PROJECT:
            return scales.numbered(heading(name), map(str, distinct))
        if not distinct or any(isinstance(value, str | bool) for value in distinct):
            return scales.categories(heading(name), map(str, distinct), self._touching(name))
        unit = unit_of(self.result.units, layers[0].dimension)
        if layers[0].dimension == "diameter":
            layers = [Layer(dimension="diameter", values=list(distinct))]
            return scales.sizes(heading(name), unit, self._known(layers))
        frames = self._designs[0].details.frames
        layers += [
            each for f in frames for n, each in (f.node_layers | f.link_layers).items() if n == name
        ]
        sample = layers[:: max(len(layers) // _SAMPLED_DESIGNS, 1)]
        values = self._served_pressures(sample) if name == "pressure" else self._known(sample)
        return scales.ranges(heading(name), unit, values)

    def _served_pressures(self, layers: list[Layer]) -> list[float]:
        """At junctions alone, with a starved network's absurd negatives kept to one class."""
        return [
            max(value, -1.0)
            for layer in layers
            for value, kind in zip(self._numbers(layer), self.network.node_kinds, strict=False)
            if value is not None and kind == "junction"
        ]

    def _touching(self, name: str) -> Iterator[tuple[str, str]]:
        if (layer := self._designs[0].details.node_layers.get(name)) is not None:
            for start, end in self.network.ends:
                yield str(layer.values[start]), str(layer.values[end])

    def _known(self, layers: list[Layer]) -> list[float]:
        return [value for layer in layers for value in self._numbers(layer) if value is not None]

    def _numbers(self, layer: Layer) -> Values:
        factor = factor_of(self.result.units, layer.dimension)
        numbers = np.array(layer.values, dtype=np.float64) / factor
        largest = float(np.abs(np.nan_to_num(numbers)).max(initial=0))
        rounded = numbers.round(max(2, 2 - math.floor(math.log10(largest or 1))))
        return [None if math.isnan(number) else number for number in rounded.tolist()]

    def _values(self, layers: dict[str, Layer]) -> dict[str, Values]:
        values: dict[str, Values] = {}
        for name, scale in self.scales.items():
            if name in layers and scale.categorical:
                places = {label: place for place, label in enumerate(scale.labels)}
                values[name] = [
                    None if value is None else places[str(value)] for value in layers[name].values
                ]
            elif name in layers:
                values[name] = self._numbers(layers[name])
        return values


def _devices(layers: dict[str, Layer]) -> dict[int, str]:
    values = layers.get(DEVICE, Layer(values=[])).values
    return {element: str(device) for element, device in enumerate(values) if device}


def absent_links(network: Map, solution: Solution) -> set[int]:
    built = {pump.id for pump in solution.edits.new_pumps}
    pumps = (link for link in network.added_links if network.link_kinds[link] == "pump")
    unbuilt = {link for link in pumps if network.link_ids[link] not in built}
    return unbuilt | _without_bore(network, solution).intersection(network.added_links)


def absent_nodes(network: Map, links: set[int]) -> set[int]:
    """Those that only these absent links reach, such as a tank that is not built."""
    reached = {node for link, ends in enumerate(network.ends) if link not in links for node in ends}
    return {node for link in links for node in network.ends[link]} - reached


def _without_bore(network: Map, solution: Solution) -> set[int]:
    bores = solution.details.link_layers.get("diameter", Layer(values=[])).values
    kinds = network.link_kinds
    return {link for link, bore in enumerate(bores) if bore is None and kinds[link] != "pump"}


def _layers(solution: Solution) -> list[tuple[str, Layer]]:
    return [*solution.details.node_layers.items(), *solution.details.link_layers.items()]
