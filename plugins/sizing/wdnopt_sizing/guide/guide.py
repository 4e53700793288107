"""Finding good layouts of mains, and rounding the best of them to catalogue sizes."""

from operator import itemgetter

import numpy as np

from wdnopt_core import Batch, Choices, PipeChoices, Search
from wdnopt_sizing.effort import Effort
from wdnopt_sizing.guide.corridors import Corridors
from wdnopt_sizing.guide.loads import Load, Pattern
from wdnopt_sizing.guide.programme import Programme
from wdnopt_sizing.guide.settling import settle

_MOST_LAYOUTS = 60
_MOST_ROUNDED = 3
_MOST_LOADS = 5
_LAYOUT_SHARE = 0.6
_BIASES = (0.5, 1.0, 2.0)
_REACHES = (0.1, 0.03)
_ROUNDING_REACH = 0.1
_ROUNDING_LAYOUTS = 3
"""A rounding takes about as long as this many layouts."""
_METRE_SHARE = 0.005
"""Mending a metre of missing head is reckoned to cost this share of a design."""


class Guide:
    def __init__(
        self, search: Search, choices: PipeChoices, effort: Effort, layout_seconds: float
    ) -> None:
        self._search = search
        self._effort = effort
        self._layout_seconds = layout_seconds
        self._loads: list[Load] = []
        self._programme = Programme(
            Corridors(search.context, choices), choices, search.space.sizes, self._loads
        )
        self._least_head = search.context.bounds("head")[0]
        self._found: dict[bytes, tuple[float, Choices]] = {}

    def designs(self, largest: Choices) -> Choices:
        """Best first. `largest` shows how tanks, pumps and valves run, and comes last at worst."""
        self._add_governing_load(self._simulate(largest), even_if_met=True)
        if self._loads:
            for layout in self._layouts()[:_MOST_ROUNDED]:
                self._round(layout)
        return np.array([design for _, design in sorted(self._found.values(), key=itemgetter(0))])

    def _layouts(self) -> list[Pattern]:
        programme, rng = self._programme, self._search.rng
        layouts: list[Pattern] = []
        for attempt in range(_MOST_LAYOUTS):
            share = _LAYOUT_SHARE if layouts else 1.0
            if not self._effort.take(self._layout_seconds * len(self._loads), share):
                break
            bias = rng.normal(
                0, _BIASES[attempt % len(_BIASES)] * bool(layouts), len(programme.sizes)
            )
            try:
                with np.errstate(all="ignore"):
                    layout = settle(
                        programme.corridors, programme.choices, programme.sizes, self._loads, bias
                    )
            except RuntimeError:  # A singular matrix: this layout is lost, and others may not be.
                continue
            if not (
                np.isfinite(layout.share).all() and np.isfinite(np.concatenate(layout.flows)).all()
            ):
                continue
            for reach in _REACHES:
                layout = (
                    programme.solve(layout, reach, 1, seconds=self._effort.time_limit) or layout
                )
            layouts.append(layout)
            if self._add_governing_load(self._simulate(layout.span()[1])):
                layouts.clear()
        return sorted(layouts, key=lambda layout: layout.value)

    def _round(self, layout: Pattern) -> None:
        """Choose for each split pipe one of the sizes that it is split between."""
        if self._effort.take(_ROUNDING_LAYOUTS * self._layout_seconds * len(self._loads)):
            limit = self._effort.time_limit
            if whole := self._programme.solve(
                layout, _ROUNDING_REACH, 0, whole=True, seconds=limit
            ):
                self._simulate(whole.span()[1])

    def _simulate(self, choice: Choices) -> Batch:
        violation = self._search.evaluate(choice[None]).violation[0]
        design = self._search.simulate(choice[None])
        self._found[choice.tobytes()] = (
            (design.cost[0] + 1) * (1 + _METRE_SHARE * violation),
            choice,
        )
        return design

    def _add_governing_load(self, design: Batch, *, even_if_met: bool = False) -> bool:
        """Take in the step at which the design is shortest of head, if that is a new one."""
        if design.hydraulics.failed[0] or len(self._loads) == _MOST_LOADS:
            return False
        shortfall = (self._least_head - design.hydraulics.head[0]).max(axis=1)
        if not (shortfall.max() > 0 or (even_if_met and np.isfinite(shortfall.max()))):
            return False
        load = Load(
            self._search.context, self._programme.corridors, design, int(shortfall.argmax())
        )
        if any(load.moment == known.moment for known in self._loads):
            return False
        self._loads.append(load)
        return True
