"""A design of divided pipes, as a network with added junctions and a bill of quantities."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Description,
    Figure,
    FixedPlan,
    Floats,
    Limit,
    Loading,
    Network,
    NewJunction,
    NewPipe,
    PipeEdit,
    Sheet,
)
from wdnopt_exact.model.pipework import Pipework

_MOST_STEM_BYTES = 24


@dataclass(frozen=True)
class Section:
    pipe: str
    diameter: float
    roughness: float
    length: float
    cost: float


class SplitPlan(FixedPlan):
    """A divided pipe keeps its id for the section at its start."""

    def __init__(self, works: Pipework, shares: Floats, flows: Floats, cost: float) -> None:
        plan, site = works.context.plan, works.context.site
        self._given, self._taken = plan.network, {*plan.network.nodes.ids, *plan.network.links.ids}
        self._sections = dict(_sections(works, shares, flows))
        self._whole_cost = cost - math.fsum(s.cost for row in self._sections.values() for s in row)
        self._joints: list[NewJunction] = []
        self._added: dict[str, list[NewPipe]] = {}

        main = shares.argmax(axis=1)[:-1].astype(np.int16)
        edits, decisions = plan.edits(main), plan.decisions(main)
        changed = dict(edits.pipes)
        for pipe, sections in self._sections.items():
            if len(sections) > 1:
                changed[pipe] = self._divide(pipe, sections)
                decisions[pipe] = {"action": "split", "sections": [*map(_in_words, sections)]}
        added = (new for row in self._added.values() for new in row)
        edits = replace(
            edits,
            pipes=changed,
            new_pipes=(*edits.new_pipes, *added),
            new_junctions=(*edits.new_junctions, *self._joints),
        )
        super().__init__(site.edited(edits), cost, edits, decisions)

    def _divide(self, pipe: str, sections: list[Section]) -> PipeEdit:
        links, nodes = self._given.links, self._given.nodes
        link = links.index(pipe)
        lengths = np.cumsum([section.length for section in sections])
        joints = [
            _joint(self._given, link, self._unused(pipe, "j"), along)
            for along in (lengths[:-1] / lengths[-1]).tolist()
        ]
        stops = [*(joint.id for joint in joints), nodes.ids[links.end[link]]]
        self._joints += joints
        self._added[pipe] = [
            NewPipe(self._unused(pipe, "s"), *ends, s.length, s.diameter, s.roughness)
            for s, ends in zip(sections[1:], pairwise(stops), strict=True)
        ]
        first = sections[0]
        return PipeEdit(first.diameter, first.roughness, length=first.length, end=stops[0])

    def _unused(self, pipe: str, letter: str) -> str:
        stem = pipe.encode("utf-8", "ignore")[:_MOST_STEM_BYTES].decode("utf-8", "ignore")
        names = (f"{stem}_{letter}{number if number > 1 else ''}" for number in count(1))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def adjust(self, limit: Limit, loading: Loading) -> Limit:
        """A joint serves nobody, so it has no limits. Each section has those of its pipe."""
        values, nodes, links = limit.values.copy(), self.network.nodes, self.network.links
        if limit.on_nodes:
            values[..., nodes.indices(joint.id for joint in self._joints)] = np.nan
        else:
            for pipe, added in self._added.items():
                own = values[..., [links.index(pipe)]]
                values[..., links.indices(new.id for new in added)] = own
        return replace(limit, values=values)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        sections = [section for row in self._sections.values() for section in row]
        by_size: defaultdict[float, list[Section]] = defaultdict(list)
        for section in sorted(sections, key=lambda section: section.diameter):
            by_size[section.diameter].append(section)
        bill: dict[str, list[Any]] = {
            "diameter": list(by_size),
            "sections": [len(row) for row in by_size.values()],
            "length": [math.fsum(section.length for section in row) for row in by_size.values()],
            "cost": [math.fsum(section.cost for section in row) for row in by_size.values()],
        }
        listed = {
            name: [getattr(section, name) for section in sections]
            for name in ("pipe", "diameter", "length", "cost")
        }
        figures = [Figure(label="Pipes laid in several sizes", value=len(self._added))]
        if self._whole_cost > 1e-9 * design.cost[0]:
            figures.append(
                Figure(
                    label="Cost of pipes that stay whole", value=self._whole_cost, dimension="money"
                )
            )
        return Description(
            figures=figures,
            tables={
                name: Sheet.of(title, columns, diameter="diameter", length="length")
                for name, title, columns in (
                    ("bill_of_quantities", "Bill of quantities", bill),
                    ("sections", "Sections", listed),
                )
            },
        )


def _sections(
    works: Pipework, shares: Floats, flows: Floats
) -> Iterator[tuple[str, list[Section]]]:
    """From each pipe's start to its end. The widest lies upstream, to keep the joint's head up."""
    levers, links = works.context.plan.levers, works.context.network.links
    forward = np.bincount(works.variable, flows, len(shares)) >= 0
    for row, (link, variable) in enumerate(zip(levers.pipes, works.variable_of_lever, strict=True)):
        if works.divisible[variable]:
            sections = [
                Section(
                    links.ids[link],
                    float(levers.diameter[row, option]),
                    float(levers.roughness[row, option]),
                    float(shares[variable, option] * links.length[link]),
                    float(shares[variable, option] * works.cost[variable, option]),
                )
                for option in np.flatnonzero(shares[variable])
            ]
            sections.sort(key=lambda section: section.diameter, reverse=bool(forward[variable]))
            yield links.ids[link], sections


def _joint(network: Network, link: int, name: str, along: float) -> NewJunction:
    """The ground is taken to slope evenly. A source's elevation is not the ground's."""
    nodes, ends = network.nodes, [network.links.start[link], network.links.end[link]]
    grounds = nodes.elevation[[end for end in ends if nodes.is_junction[end]] or ends]
    x, y = nodes.xy[ends[0]] + along * (nodes.xy[ends[1]] - nodes.xy[ends[0]])
    elevation = float(grounds[0] + along * (grounds[-1] - grounds[0]))
    return NewJunction(name, elevation, None if np.isnan(x) else (float(x), float(y)))


def _in_words(section: Section) -> dict[str, float]:
    return {
        "diameter_m": section.diameter,
        "roughness": section.roughness,
        "length_m": section.length,
    }
