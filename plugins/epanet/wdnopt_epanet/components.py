"""What the plugin offers. The engine loads only when one of them is used."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from wdnopt_core import (
    Edits,
    Evaluator,
    InputError,
    Levers,
    Network,
    NetworkFormat,
    Replay,
    Simulator,
    Snapshot,
    Source,
    Task,
)
from wdnopt_epanet.old_replay import replay_in_2_2
from wdnopt_epanet.reader import read
from wdnopt_epanet.replay import replay
from wdnopt_epanet.simulator import EpanetSimulator
from wdnopt_epanet.writing.portable import portable
from wdnopt_epanet.writing.writer import write


class InpFormat(NetworkFormat):
    """EPANET's input file. Changes are written into the user's own text."""

    name = "inp"
    suffix = ".inp"

    def read(self, source: Source) -> Network:
        return replace(read(source), format=self)

    def write(self, source: Source, edits: Edits) -> bytes:
        return write(source, edits)

    def export(self, source: Source, edits: Edits) -> bytes:
        return portable(source, write(source, edits))


def read_inp(path: str | Path) -> Network:
    """A network from an .inp file, with no registry involved."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.", file=str(path)) from None
    return InpFormat().read(Source(str(path), data))


class Epanet(Evaluator):
    """EPANET 2.3 in memory: any network, steady or over an extended period."""

    name = "epanet"
    preference = 1
    is_reference = True
    supports = Levers.KINDS | {"water_age"}
    older_release: ClassVar[str] = "EPANET 2.2"

    accuracy: Annotated[float, Field(ge=1e-8, le=0.1)] | None = None
    """The default is 1e-6 for steady cases, and the file's own for an extended period."""

    def refusal(self, task: Task) -> str | None:
        for index, position in task.levers.premises.tolist():
            rule = task.network.rules[index]
            if isinstance(rule.premises[position].value, str):
                return f"premise {position + 1} of rule {rule.id} is on a status, and has no number"
        return None

    def prepare(self, task: Task) -> Simulator:
        return EpanetSimulator(task, self.accuracy)

    def replay(
        self,
        source: Source,
        snapshots: Sequence[Snapshot] = (),
        *,
        duration: int | None = None,
        step: int | None = None,
    ) -> Replay:
        return replay(source, snapshots, duration, step, self.accuracy)

    def replay_in_older(
        self,
        source: Source,
        snapshots: Sequence[Snapshot] = (),
        *,
        duration: int | None = None,
        heads_only: bool = False,
    ) -> Replay | None:
        """As `replay`, in EPANET 2.2. It is None without the package wntr, which holds that."""
        return replay_in_2_2(source, snapshots, duration, heads_only=heads_only)
