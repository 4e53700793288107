"""Running a file as its user would, with none of the means by which a search simulates it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

from wdnopt_core.model.hydraulics import Hydraulics
from wdnopt_core.model.network import Source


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


@runtime_checkable
class HasOlderRelease(Protocol):
    """A reference evaluator whose engine has an older release that users still run."""

    older_release: ClassVar[str]
    """Its name, such as "EPANET 2.2"."""

    def replay_in_older(
        self,
        source: Source,
        snapshots: Sequence[Snapshot] = (),
        *,
        duration: int | None = None,
        heads_only: bool = False,
    ) -> Replay | None:
        """As `Evaluator.replay`; or None, if that release is not installed.

        A run counts as converged unless it halts. With `heads_only`, no other array may be read.
        """
