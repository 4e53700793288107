"""The study's hydraulics in the order of one problem's network, worked out only when read."""

from typing import Any

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.matching import Matching


class MatchedHydraulics(Hydraulics):
    """Copying every array would undo what `Simulator.run_lean` saves.

    A copy made by `dataclasses.replace` has all its arrays, and acts as plain `Hydraulics`.
    """

    _of: tuple[Hydraulics, Matching] | None = None

    @staticmethod
    def of(solved: Hydraulics, matching: Matching) -> Hydraulics:
        if matching.is_same or min(matching.nodes.min(), matching.links.min()) < 0:
            return matching.hydraulics(solved)
        matched, age = object.__new__(MatchedHydraulics), solved.water_age
        vars(matched).update(
            {name: getattr(solved, name) for name in ("time", "duration", "converged", "unserved")},
            pump_power=solved.pump_power[..., matching.pumps],
            water_age=None if age is None else age[..., matching.nodes],
            _of=(solved, matching),
        )
        return matched

    def __getattr__(self, name: str) -> Any:
        if self._of is None or name not in Hydraulics.BY_STEP:
            raise AttributeError(name)
        solved, matching = self._of
        places = matching.links if name == "flow" else matching.nodes
        return vars(self).setdefault(name, getattr(solved, name)[..., places])

    @property
    def lowest_head(self) -> Floats:
        if self._of is None:
            return super().lowest_head
        return self._of[0].lowest_head[:, self._of[1].nodes]

    def head_at(self, nodes: Ints) -> Floats:
        if self._of is None:
            return super().head_at(nodes)
        return self._of[0].head_at(np.asarray(self._of[1].nodes[nodes]))

    def flow_in(self, links: Ints) -> Floats:
        if self._of is None:
            return super().flow_in(links)
        return self._of[0].flow_in(np.asarray(self._of[1].links[links]))
