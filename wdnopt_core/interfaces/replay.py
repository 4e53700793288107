"""Running a file as its user would, with none of the means by which a search simulates it."""

from collections.abc import Mapping
from dataclasses import dataclass

from wdnopt_core.model.hydraulics import Hydraulics


@dataclass(frozen=True)
class Snapshot:
    """A moment of a file's run, with the tanks at their first levels and with no rules."""

    time: int
    extra_demand: Mapping[str, float]
    """By junction, on top of what the file gives it at that time."""
    closed: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Replay:
    """What a file gave, as a batch of one in the order of these ids."""

    node_ids: tuple[str, ...]
    link_ids: tuple[str, ...]
    pump_ids: tuple[str, ...]
    hydraulics: Hydraulics
    warnings: tuple[str, ...] = ()
    """The simulator's own, each a sentence for the user."""
