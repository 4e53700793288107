"""Where in the network each variable acts, found by changing it and reading the levers."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Ints
from wdnopt_core.interfaces.problem import Plan


@dataclass(frozen=True, eq=False)
class Places:
    """By variable, with -1 where it has none."""

    zone: Ints
    """The part of the network, between pumps, that it serves."""
    waits_for: Ints
    """The column of `Levers.optional` that must be built for it to do anything."""

    @staticmethod
    def of(plan: Plan) -> "Places":
        network, levers, sizes = plan.network, plan.levers, plan.space.sizes
        links = network.links
        ruled = [network.rules[rule].links[0] for rule in levers.premises[:, 0]]
        controlled = links.indices(network.controls[index].link for index in levers.controls)
        operated = {
            "control_setting": controlled,
            "control_threshold": controlled,
            "premise_value": links.indices(ruled),
            "link_setting": levers.links,
        }
        sized = {
            "pipe_option": levers.pipes,
            "pump_option": levers.pumps,
            "is_built": levers.optional,
        }
        nodes = {name: links.end[own] for name, own in (operated | sized).items()}
        nodes |= dict.fromkeys(("tank_diameter", "tank_elevation"), levers.tanks)

        zones = network.pump_zones()
        column = np.full(len(links), -1)
        column[levers.optional] = np.arange(len(levers.optional))
        zone, waits_for = np.full((2, len(sizes)), -1)
        # From the middle, since a pair of trigger levels may stand in either order.
        base = sizes // 2
        for own, variables in plan.parts():
            # A work on every pipe makes one vast project, which is slow to price.
            if own.levers.kinds(own.network) == {"pipes"} and (near := own.existing()) is not None:
                base[variables] = near
        choices = np.tile(base, (len(sizes) + 1, 1)).astype(np.int16)
        np.fill_diagonal(choices, np.where(base, 0, sizes - 1))
        settings = plan.decode(choices).settings
        for name, at in nodes.items():
            if len(at) and (values := getattr(settings, name)) is not None:
                variable, lever = np.nonzero(values[:-1] != values[-1])
                zone[variable] = zones[at[lever]]
                if name in operated:
                    waits_for[variable] = column[operated[name][lever]]
        return Places(zone, waits_for)

    def is_idle(self, plan: Plan, choices: Choices) -> Bools:
        """Shape (candidates, variables): it operates a link that the candidate does not build."""
        if (self.waits_for < 0).all() or (built := plan.decode(choices).settings.is_built) is None:
            return np.zeros(choices.shape, np.bool_)
        return np.asarray((self.waits_for >= 0) & ~built[:, self.waits_for])
