"""Pump selection applied to one network."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Choices,
    Description,
    Designs,
    Edits,
    InputError,
    Layer,
    Levers,
    Plan,
    Search,
    Settings,
    Site,
    Space,
    listing,
    suggest,
)
from wdnopt_pumping.selection.bays import Bay, lay_out
from wdnopt_pumping.selection.description import describe
from wdnopt_pumping.selection.options import SelectionOptions

_STARTS = 8


class SelectionPlan(Plan):
    """A variable for each bay. Every pump that may be added is in the simulated network."""

    def __init__(self, options: SelectionOptions, site: Site) -> None:
        self._given = site.network
        self._bays = bays = lay_out(options, site)
        self._is_added = np.array([bay.beside is not None for bay in bays])
        sizes = np.array([len(bay.models) for bay in bays], np.intp)
        self.space = Space(sizes, np.zeros(len(bays), np.bool_))
        self._cost = np.array([[model.cost for model in bay.models] for bay in bays])
        self._carbon = np.array([[model.carbon for model in bay.models] for bay in bays])
        if options.catalogue.has("carbon"):
            self.provides = frozenset({"carbon"})

        added = [bay.edits(0, self._given) for bay in bays if bay.beside]
        self.network = site.edited(reduce(or_, added)) if added else self._given
        pumps = self.network.links.indices(bay.pump for bay in bays)
        self.levers = Levers(
            optional=pumps[self._is_added],
            pumps=pumps,
            head_curves=tuple(tuple(m.head_curve for m in bay.models) for bay in bays),
            efficiency_curves=tuple(tuple(m.efficiency_curve for m in bay.models) for bay in bays),
        )

    def decode(self, choices: Choices) -> Designs:
        is_built = choices[:, self._is_added] > 0 if self._is_added.any() else None
        chosen = np.arange(len(self._bays)), choices
        return Designs(
            Settings(pump_option=choices, is_built=is_built),
            self._cost[chosen].sum(axis=1),
            {"carbon": self._carbon[chosen].sum(axis=1)},
        )

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {bay.pump: bay.models[option].name for bay, option in self._chosen(choice)}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A pump that is not named is kept, or is not added."""
        bays, choice = [bay.pump for bay in self._bays], self.existing()
        for pump, model in decisions.items():
            if pump not in bays:
                message = f"this problem does not decide {pump!r}. {suggest(pump, bays)}"
                raise InputError(message, place=(pump,))
            names = [each.name for each in self._bays[bays.index(pump)].models]
            if str(model) not in names:
                message = f"this is not a model. Choose from: {listing(names, 20)}."
                raise InputError(message, place=(pump,))
            choice[bays.index(pump)] = names.index(str(model))
        return choice

    def edits(self, choice: Choices) -> Edits:
        each = (bay.edits(option, self._given) for bay, option in self._chosen(choice))
        return reduce(or_, each, Edits())

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return describe(self._bays, design)

    def layers(self, choice: Choices) -> Description:
        actions = {bay.pump: "add" if bay.beside else "replace" for bay, _ in self._chosen(choice)}
        layer = Layer(values=[actions.get(name) for name in self.network.links.ids])
        return Description(link_layers={"action": layer} if actions else {})

    def existing(self) -> Choices:
        return np.zeros(len(self._bays), np.int16)

    def starts(self, search: Search) -> Choices:
        """Today's pumps and the best single changes. A random choice of pumps seldom even runs."""
        sizes = self.space.sizes
        bays, options = np.nonzero(np.arange(1, sizes.max()) < sizes[:, None])
        tried = search.rng.permutation(len(bays))[: int(search.evaluations_left / 4)]
        designs = np.zeros((len(tried) + 1, len(sizes)), np.int16)
        designs[1 + np.arange(len(tried)), bays[tried]] = options[tried] + 1
        return designs[search.evaluate(designs).order()[:_STARTS]]

    def _chosen(self, choice: Choices) -> list[tuple[Bay, int]]:
        pairs = zip(self._bays, choice.tolist(), strict=True)
        return [(bay, option) for bay, option in pairs if option]
