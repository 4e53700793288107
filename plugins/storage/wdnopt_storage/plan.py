"""Tank sizing applied to one network."""

from collections.abc import Iterator, Mapping
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Choices,
    Description,
    Designs,
    Dimension,
    Edits,
    Floats,
    InputError,
    Ints,
    Layer,
    Levers,
    Plan,
    Quantity,
    Settings,
    Site,
    Space,
    listing,
    suggest,
    under,
)
from wdnopt_storage.description import describe
from wdnopt_storage.limits import NewTanksRecover
from wdnopt_storage.options import TankOptions
from wdnopt_storage.works import Building, Enlargement, lay_out

_DIMENSIONS: dict[str, Dimension] = {"floor": "length", "riser": "diameter"}


class StoragePlan(Plan):
    """Every tank that may be built is in the simulated network, behind a closed riser."""

    def __init__(self, options: TankOptions, site: Site) -> None:
        if not site.network.times.duration and len(site.problems) == 1:
            raise InputError(
                "a tank is sized over time, and the file has no duration. "
                "Add `conditions: {duration: 24 h}`."
            )
        self._works = lay_out(options, site)
        self._new = [work for work in self._works if isinstance(work, Building)]
        sizes = [len(each) for work in self._works for each in work.options.values()]
        self.space = Space(np.array(sizes, np.intp), np.ones(len(sizes), np.bool_))
        if options.catalogue.has("carbon"):
            self.provides = frozenset({"carbon"})
        idle = [work.edits(np.zeros(3, np.int16), is_open=False) for work in self._new]
        self.network = site.edited(reduce(or_, idle)) if idle else site.network
        self.levers = self._levers()
        if self._new:
            self.requirements = (NewTanksRecover(tanks=tuple(work.name for work in self._new)),)

    def decode(self, choices: Choices) -> Designs:
        each = list(self._split(choices))
        risers = [(v[:, 2] + 1) * (v[:, 0] > 0) for work, v in each if isinstance(work, Building)]
        settings = Settings(
            np.column_stack(risers).astype(np.int16) if risers else None,
            tank_diameter=np.column_stack([work.diameter(values) for work, values in each]),
            tank_elevation=np.column_stack([w.elevation(v) for w, v in each]) if risers else None,
        )
        cost = np.sum([work.cost(values) for work, values in each], axis=0)
        carbon = np.sum([work.carbon(values) for work, values in each], axis=0)
        return Designs(settings, cost, {"carbon": carbon})

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {
            work.name: {
                key: float(options[value])
                for (key, options), value in zip(work.options.items(), values, strict=True)
            }
            for work, values in self._chosen(choice)
        }

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        """A tank that is not named is left as it is, or is not built."""
        names = [work.name for work in self._works]
        for name in sorted(decisions.keys() - names):
            message = f"this problem does not decide {name!r}. {suggest(name, names)}"
            raise InputError(message, place=(name,))
        choice = []
        for work in self._works:
            options = work.options
            with under(work.name):
                given = decisions.get(work.name, {key: own[0] for key, own in options.items()})
                needed = {key for key, own in options.items() if len(own) > 1}
                if not isinstance(given, Mapping) or not needed <= set(given) <= set(options):
                    raise InputError(f"give these keys: {listing(options)}.")
                choice += [self._find(key, own, given.get(key)) for key, own in options.items()]
        return np.array(choice, np.int16)

    def edits(self, choice: Choices) -> Edits:
        return reduce(or_, (work.edits(values) for work, values in self._chosen(choice)), Edits())

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return describe(list(self._chosen(design.choices[0])), design)

    def layers(self, choice: Choices) -> Description:
        actions = {work.name: work.row(values)["action"] for work, values in self._chosen(choice)}
        layer = Layer(values=[actions.get(name) for name in self.network.nodes.ids])
        return Description(node_layers={"action": layer} if actions else {})

    def existing(self) -> Choices:
        """Nothing is built. The other variables stand midway, for a search to move from."""
        choice = (self.space.sizes // 2).astype(np.int16)
        for _, values in self._split(choice):
            values[0] = 0
        return choice

    def idle_options(self) -> Ints:
        """A volume gets a year. The floor and the riser of a new tank come with it."""
        idle = np.full(len(self.space), -1, np.int16)
        for _, values in self._split(idle):
            values[0] = 0
        return idle.astype(np.intp)

    def _levers(self) -> Levers:
        """A riser's first option is closed."""
        tanks = self.network.nodes.indices(work.name for work in self._works)
        if not self._new:
            return Levers(tanks=tanks)
        diameter = np.array([np.append(w.risers.size[0], w.risers.size) for w in self._new])
        roughness = np.array([[work.roughness] * diameter.shape[1] for work in self._new])
        is_open = np.tile(np.arange(diameter.shape[1]) > 0, (len(diameter), 1))
        risers = self.network.links.indices(work.riser for work in self._new)
        return Levers(risers, diameter, roughness, is_open, tanks=tanks)

    def _split(self, choices: Choices) -> Iterator[tuple[Enlargement | Building, Choices]]:
        first = 0
        for work in self._works:
            yield work, choices[..., first : (first := first + len(work.options))]

    def _chosen(self, choice: Choices) -> Iterator[tuple[Enlargement | Building, Choices]]:
        return ((work, values) for work, values in self._split(choice) if values[0])

    def _find(self, key: str, options: Floats, given: Any) -> int:
        """A result's numbers are SI. A spec's are text, in the file's unit if they have none."""
        units, dimension = self.network.units, _DIMENSIONS.get(key, "volume")
        try:
            number = given if isinstance(given, float) else options[0]
            if given is not None and not isinstance(given, float):
                number = Quantity.parse(given, dimension).si(units)
        except ValueError:
            number = np.nan
        if not np.isclose(options, number, rtol=1e-4).any():
            shown = listing(units.show(option, dimension) for option in options)
            raise InputError(f"this is not an option. Choose from: {shown}.", place=(key,))
        return int(np.abs(options - number).argmin())
