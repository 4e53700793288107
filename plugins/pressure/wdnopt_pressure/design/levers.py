"""Some valves, in a network where their settings are levers."""

from collections.abc import Sequence

import numpy as np

from wdnopt_core import Edits, Floats, Ints, Levers, Settings, Site
from wdnopt_pressure.design.fitting import fitted
from wdnopt_pressure.design.valves import Valve, valve_id


class ValveLevers:
    def __init__(self, site: Site, edits: Edits, valves: Sequence[Valve], clocks: Ints) -> None:
        """`edits` are whatever else differs from the user's file."""
        anything = np.ones((len(valves), len(clocks)))
        own = fitted(site.network, valves, anything, clocks, every_period=True)
        self.network = site.edited(edits | own)
        last = len(self.network.controls)
        self.levers = Levers(
            links=self.network.links.indices(valve_id(valve, site.network) for valve in valves),
            controls=np.arange(last - len(own.new_controls), last),
        )

    def settings(self, by_period: Floats) -> Settings:
        """From the shape (candidates, valves, periods)."""
        timed = by_period.reshape(len(by_period), -1) if len(self.levers.controls) else None
        return Settings(link_setting=by_period[:, :, 0], control_setting=timed)
