"""What a problem may change in a network (levers), and how each candidate sets it (settings)."""

from dataclasses import dataclass, field

import numpy as np

from wdnopt_core.arrays import Bools, Choices, Floats, Ints


@dataclass(frozen=True, eq=False)
class Levers:
    """Fixed for a whole study, so that an evaluator can work out each option's physics once.

    The option tables have shape (pipes, options). Pad a short row by repeating its last option.
    A closed option still has a positive diameter and roughness.
    """

    pipes: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    """The link index of each pipe that candidates decide."""
    diameter: Floats = field(default_factory=lambda: np.empty((0, 1)))
    roughness: Floats = field(default_factory=lambda: np.empty((0, 1)))
    is_open: Bools = field(default_factory=lambda: np.empty((0, 1), np.bool_))
    controls: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    """The index in `Network.controls` of each pump control that candidates decide.

    A schedule is one timed control a pump and step; triggers are two level controls a pump.
    """

    def could_open(self, is_open: Bools) -> Bools:
        """By link: as given, except that a decided pipe counts if any of its options is open."""
        could = is_open.copy()
        could[self.pipes] = self.is_open.any(axis=1)
        return could


@dataclass(frozen=True, eq=False)
class Settings:
    """A batch of candidates, as the positions of the levers."""

    pipe_option: Choices
    """Shape (candidates, `Levers.pipes`): a column of the option tables."""
    control_speed: Floats | None = None
    """Shape (candidates, `Levers.controls`): the speed that each control sets; 0 is off."""
    control_threshold: Floats | None = None
    """Shape (candidates, `Levers.controls`); None keeps the network's own thresholds."""

    def __len__(self) -> int:
        return len(self.pipe_option)

    @staticmethod
    def unchanged(count: int = 1) -> "Settings":
        """For a network with no levers."""
        return Settings(np.empty((count, 0), np.int16))
