"""Which works of a design form one project, and whether each project can be built."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Links, Network
from wdnopt_sizing.options import FROM_CATALOGUE
from wdnopt_sizing.variables import Variable

Project = frozenset[int]
"""The variables that get work."""

_REMEMBERED = 4096


class Dip(NamedTuple):
    """A new pipe on a route between two wider ones."""

    variable: int
    size: float
    needed: float
    """The narrower of the two."""


class Grouping(NamedTuple):
    projects: tuple[Project, ...]
    dips: tuple[Dip, ...]
    missing_length: float
    """What the projects lack of their least length, in all."""


class ProjectRules:
    """Works that meet at a node are one project. So are pipes that share one decision."""

    def __init__(
        self, network: Network, variables: list[Variable], fixed_cost: float, min_length: float
    ) -> None:
        links = network.links
        self.fixed_cost, self.min_length = fixed_cost, min_length
        self.lengths: list[float] = [float(links.length[list(v.pipes)].sum()) for v in variables]
        self.nodes: list[set[int]] = [
            {int(end[pipe]) for pipe in v.pipes for end in (links.start, links.end)}
            for v in variables
        ]
        shape = (len(variables), max(len(v.options) for v in variables))
        self.is_work: Bools = np.zeros(shape, np.bool_)
        self.size: Floats = np.zeros(shape)
        """By variable and option: the diameter that is laid, or 0."""
        at_node: dict[int, set[int]] = {}
        for number, variable in enumerate(variables):
            for option, (outcome, *_) in enumerate(variable.options):
                self.is_work[number, option] = outcome.is_work
                self.size[number, option] = outcome.diameter * (outcome.action in FROM_CATALOGUE)
            for node in self.nodes[number] if self.is_work[number].any() else ():
                at_node.setdefault(node, set()).add(number)
        self.neighbours: list[set[int]] = [
            {other for node in nodes for other in at_node.get(node, ())} - {number}
            for number, nodes in enumerate(self.nodes)
        ]
        """By variable, those that meet it and can get work."""
        self._row_starts = np.arange(shape[0]) * shape[1]
        self._grouped = lru_cache(_REMEMBERED)(self._group)
        self.lack = lru_cache(_REMEMBERED)(self._lack)
        """What a project lacks of the least length."""

    def grouping(self, choice: Choices) -> Grouping:
        places = self._row_starts + choice
        return self._grouped(places[self.is_work.take(places)].tobytes())

    def violation(self, choice: Choices) -> float:
        """The share of a least length that is missing, and 1 for each dip."""
        grouping = self.grouping(choice)
        return grouping.missing_length / (self.min_length or 1.0) + len(grouping.dips)

    def too_short(self) -> Bools:
        """By variable: whether even all the works that it can join are too short for a project."""
        is_short, seen = np.zeros(len(self.lengths), np.bool_), set[int]()
        for first in range(len(self.lengths)):
            if first in seen:
                continue
            joined, edge = {first}, {first}
            while edge := set[int]().union(*(self.neighbours[each] for each in edge)) - joined:
                joined |= edge
            is_short[list(joined)] = self._lack(frozenset(joined)) > 0
            seen |= joined
        return is_short

    def _lack(self, project: Project) -> float:
        return max(round(self.min_length - sum(self.lengths[each] for each in project), 6), 0.0)

    def _group(self, key: bytes) -> Grouping:
        """Works are joined from the widest down. One that joins two wider sets is a dip."""
        places = np.frombuffer(key, self._row_starts.dtype)
        works = zip(
            self.size.take(places).tolist(), (places // self.size.shape[1]).tolist(), strict=True
        )
        leader: dict[int, int] = {}
        members: dict[int, list[int]] = {}
        widest: dict[int, float] = {}
        dips = []
        for size, work in sorted(works, reverse=True):
            met = {leader[other] for other in self.neighbours[work] if other in leader}
            if len(met) > 1 and size:
                needed = sorted(widest[each] for each in met)[-2]
                if needed > size + Links.SAME_DIAMETER:
                    dips.append(Dip(work, size, needed))
            members[work], widest[work], leader[work] = [work], size, work
            if met:
                largest = max(met, key=lambda each: len(members[each]))
                for each in (met | {work}) - {largest}:
                    leader.update(dict.fromkeys(members[each], largest))
                    members[largest] += members.pop(each)
                    widest[largest] = max(widest[largest], widest[each])
        projects = tuple(map(frozenset, members.values()))
        return Grouping(projects, tuple(dips), sum(map(self.lack, projects)))
