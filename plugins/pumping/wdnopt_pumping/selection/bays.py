"""The places where a pump may be replaced or added. Option 0 of each leaves it as it is."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from wdnopt_core import (
    Action,
    Edits,
    InputError,
    LinkKind,
    Network,
    NewPump,
    PumpEdit,
    Site,
    under,
)
from wdnopt_pumping.network.zones import Zones
from wdnopt_pumping.selection.catalogue import Model, read_models
from wdnopt_pumping.selection.curves import most_power
from wdnopt_pumping.selection.options import SelectionOptions

_LONGEST_STEM = 16


@dataclass(frozen=True)
class Bay:
    pump: str
    models: tuple[Model, ...]
    beside: str | None = None
    """For a pump that may be added: the one whose ends, prices and controls it takes."""

    def edits(self, option: int, given: Network) -> Edits:
        model = self.models[option]
        if self.beside is None:
            return Edits(pumps={self.pump: PumpEdit(model.head_curve, model.efficiency_curve)})
        links, link = given.links, given.links.index(self.beside)
        ends = given.nodes.ids[links.start[link]], given.nodes.ids[links.end[link]]
        curves = model.head_curve, model.efficiency_curve
        new = NewPump(self.pump, *ends, *curves, bool(links.is_open[link]), self.beside)
        return Edits(new_pumps=(new,)) | self._operation(given)

    def _operation(self, given: Network) -> Edits:
        def own(actions: tuple[Action, ...]) -> tuple[Action, ...]:
            return tuple(replace(a, link=self.pump) for a in actions if a.link == self.beside)

        rules = []
        for number, rule in enumerate(given.rules, 1):
            if self.beside in rule.links:
                # ELSE cannot stand without THEN. To repeat one of the rule's actions does nothing.
                then, otherwise = own(rule.then) or rule.then[:1], own(rule.otherwise)
                links = tuple(dict.fromkeys(action.link for action in (*then, *otherwise)))
                name = f"{self.pump}_r{number}"
                rules.append(replace(rule, id=name, links=links, then=then, otherwise=otherwise))
        controls = [replace(c, link=self.pump) for c in given.controls if c.link == self.beside]
        return Edits(new_controls=tuple(controls), new_rules=tuple(r for r in rules if r.then))


def lay_out(options: SelectionOptions, site: Site) -> list[Bay]:
    network, links = site.network, site.network.links
    if not network.pumps:
        raise InputError("the network has no pump to replace, or to add one beside. Add one.")
    models = read_models(options.catalogue, network.units)
    is_pump = links.kind == LinkKind.PUMP
    with under("pumps"):
        chosen = options.pumps.mask(network, is_pump, "pump")
    pumps = [pump for pump in network.pumps if chosen[pump.link]]
    bays = [
        Bay(links.ids[pump.link], (Model("keep", pump.head_curve, pump.efficiency_curve), *models))
        for pump in pumps
    ]

    if options.beside is None:
        leaders = _first_of_each_station(
            network, np.flatnonzero(chosen if pumps else is_pump).tolist()
        )
    else:
        with under("beside"):
            leaders = np.flatnonzero(options.beside.mask(network, is_pump, "pump")).tolist()
    taken = set(links.ids)
    for pump in (each for each in network.pumps if each.link in leaders):
        leader, power = links.ids[pump.link], most_power(pump.head_curve or models[0].head_curve)
        # Until one is chosen, the model most like its neighbour holds the place.
        alike = min(models, key=lambda model: abs(most_power(model.head_curve) - power))
        nothing = replace(alike, name="none", cost=0.0, carbon=0.0)
        stem = leader[:_LONGEST_STEM].replace(" ", "_")
        for _ in range(options.added):
            name = next(each for n in count(1) if (each := f"{stem}_new{n}") not in taken)
            taken.add(name)
            bays.append(Bay(name, (nothing, *models), leader))
    if not bays:
        raise InputError("no pump is left to decide. Name some under `pumps` or `beside`.")
    return bays


def _first_of_each_station(network: Network, pumps: list[int]) -> list[int]:
    """A station is the pumps that lift from one zone to another."""
    zone, links = Zones.of(network).of_node, network.links
    stations = {(zone[links.start[link]], zone[links.end[link]]): link for link in pumps[::-1]}
    return list(stations.values())
