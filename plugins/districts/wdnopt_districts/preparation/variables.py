"""The variables: one bit for each flag that a link may carry."""

import numpy as np

from wdnopt_core import Bools, Choices
from wdnopt_districts.graph.areas import NOWHERE, Areas
from wdnopt_districts.kernel.layout import BARRIER, FEEDS, STAYS_OPEN, Flags
from wdnopt_districts.options import DistrictOptions


class Variables:
    """Corrêa's are the branches that can be closed. Each of the problem's freedoms adds more."""

    def __init__(self, problem: DistrictOptions, areas: Areas, closable: Bools) -> None:
        inner = (areas.link_area != NOWHERE) & ~areas.is_branch
        carriers = {
            FEEDS: (closable & areas.is_branch) | (inner & problem.cascade),
            STAYS_OPEN: closable & (problem.max_inlets > 1),
            BARRIER: closable & inner & problem.boundaries_move,
        }
        kind, self.link = np.nonzero(list(carriers.values()))
        self.flag: Flags = np.array(list(carriers), np.uint8)[kind]
        self.area = areas.link_area[self.link]
        self._links = len(closable)
        self._by_flag = [np.flatnonzero(kind == each) for each in np.unique(kind)]

    def __len__(self) -> int:
        return len(self.link)

    def flags(self, choices: Choices) -> Flags:
        flags = np.zeros((len(choices), self._links), np.uint8)
        for own in self._by_flag:
            flags[:, self.link[own]] |= (choices[:, own] != 0) * self.flag[own]
        return flags

    def choices(self, flags: Flags) -> Choices:
        """Of one design or a batch. Flags that no variable stands for are dropped."""
        return np.asarray(flags.take(self.link, axis=-1) & self.flag != 0, np.int16)
