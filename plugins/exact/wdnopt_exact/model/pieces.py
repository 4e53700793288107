"""From a study's pipes to arcs, and from each arc's options to the ways that it may run."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdnopt_core import Context, Floats, LinkKind, PipeChoices
from wdnopt_exact.model.curves import turbulent_from

FIXED = -1
"""The variable of a pipe that is not decided."""


class Size(NamedTuple):
    """One pipe under one option."""

    link: int
    diameter: float
    roughness: float
    is_open: bool


@dataclass(frozen=True)
class Arc:
    """A pipe in one loading case; or parallel pipes that one variable decides, as one."""

    case: int
    start: int
    end: int
    variable: int
    options: list[list[Size]]
    """By option, then by pipe."""

    @property
    def links(self) -> list[int]:
        return [size.link for size in self.options[0]]


class Piece(NamedTuple):
    """An arc under one option, with its water going one way. Ranges are of magnitudes."""

    option: int
    sign: int
    shut: bool = True
    """If so, it carries nothing, and `sign` is that of the head across it."""
    least_flow: float = 0.0
    most_flow: float = 0.0
    least_loss: float = 0.0
    most_loss: float = math.inf
    resistance: float = 1.0
    minor: float = 0.0
    diameter: float = 1.0
    roughness: float = 1e-3
    convex: bool = True


class PieceLayout:
    """`apart` lists variables whose pipes are never merged with parallel ones."""

    def __init__(self, context: Context, choices: PipeChoices, apart: set[int]) -> None:
        self._context = context
        self._links = context.network.links
        self._choices = choices
        self._apart = apart
        self._rows = {link: row for row, link in enumerate(context.plan.levers.pipes.tolist())}
        self._velocity = context.bounds("velocity")
        self._gradient = context.bounds("unit_head_loss")

    def arcs(self) -> Iterator[Arc]:
        links = self._links
        for number, case in enumerate(self._context.loading.cases):
            could_open = self._context.plan.levers.could_open(case.is_open)
            for group in self._in_parallel(
                np.flatnonzero(could_open & ~case.out_of_service).tolist()
            ):
                variable = max(map(self._variable, group))
                count = 1 if variable == FIXED else self._context.plan.space.sizes[variable]
                options = [[self._size(link, option) for link in group] for option in range(count)]
                yield Arc(number, links.start[group[0]], links.end[group[0]], variable, options)

    def pieces(self, arc: Arc) -> Iterator[Piece]:
        one_way = self._links.kind[arc.links[0]] == LinkKind.CHECK_VALVE_PIPE
        for option, sizes in enumerate(arc.options):
            if not (opened := [size for size in sizes if size.is_open]):
                yield from (Piece(option, 1), Piece(option, -1))
                continue
            forward = list(self._flowing(arc.case, option, opened))
            yield from forward
            yield from [Piece(option, -1)] if one_way else (p._replace(sign=-1) for p in forward)

    def _flowing(self, case: int, option: int, sizes: list[Size]) -> Iterator[Piece]:
        formula, (_, diameter, roughness, _) = self._context.head_loss, sizes[0]
        lengths = [self._links.length[size.link] for size in sizes]
        conductances = [
            float(formula.resistance(length, size.diameter, size.roughness))
            ** (-1 / formula.exponent)
            for size, length in zip(sizes, lengths, strict=True)
        ]
        total = sum(conductances)
        # For each pipe, the arc's flow at which that pipe runs at 1 m/s.
        areas = [
            np.pi / 4 * s.diameter**2 * total / c for s, c in zip(sizes, conductances, strict=True)
        ]
        least, most = _tightest(self._velocity, case, sizes, areas)
        minor = float(formula.minor_resistance(diameter, self._links.minor_loss[sizes[0].link]))
        piece = Piece(
            option, 1, False, least, most, *_tightest(self._gradient, case, sizes, lengths),
            total**-formula.exponent, minor, diameter, roughness,
        )  # fmt: skip
        if turbulent := turbulent_from(formula, diameter):
            yield piece._replace(most_flow=min(most, turbulent), convex=False)
        yield piece._replace(least_flow=max(least, turbulent))

    def _in_parallel(self, links: list[int]) -> Iterator[list[int]]:
        """Pipes between two nodes share their flow in fixed parts if they follow one power law."""
        ends, is_darcy = self._links, self._context.head_loss.formula == "darcy_weisbach"
        between: defaultdict[frozenset[int], defaultdict[int, list[int]]]
        between = defaultdict(lambda: defaultdict(list))
        for link in links:
            plain = ends.kind[link] == LinkKind.PIPE and not ends.minor_loss[link] and not is_darcy
            if plain and self._variable(link) not in self._apart:
                between[frozenset((ends.start[link], ends.end[link]))][self._variable(link)].append(
                    link
                )
            else:
                yield [link]
        for by_variable in between.values():
            fixed = by_variable.pop(FIXED, [])
            first, *others = list(by_variable.values()) or [[]]
            yield from (fixed + first, *others)

    def _variable(self, link: int) -> int:
        return int(self._choices.variable[self._rows[link]]) if link in self._rows else FIXED

    def _size(self, link: int, option: int) -> Size:
        if link not in self._rows:
            return Size(link, self._links.diameter[link], self._links.roughness[link], True)
        levers, at = self._context.plan.levers, (self._rows[link], option)
        return Size(link, levers.diameter[at], levers.roughness[at], bool(levers.is_open[at]))


def _tightest(
    limits: tuple[Floats, Floats], case: int, sizes: list[Size], factors: list[float]
) -> tuple[float, float]:
    """The range that meets every pipe's limits, each scaled by its factor."""
    lower, upper = (
        [side[case, size.link] * factor for size, factor in zip(sizes, factors, strict=True)]
        for side in limits
    )
    return max(0.0, *lower), min(upper)
