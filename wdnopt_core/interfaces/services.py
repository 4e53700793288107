"""The components around a search: network formats, reporters and executors."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.component import Component
from wdnopt_core.interfaces.solver import Scores, Solver, State
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.network import Network, Source

if TYPE_CHECKING:
    from wdnopt_core.results.result import Result
    from wdnopt_core.runtime.assembly import Assembly
    from wdnopt_core.runtime.searching.search import Search


class NetworkFormat(Component, ABC):
    """Reads a network's text, and writes changes back into it."""

    kind = "format"
    suffix: ClassVar[str]

    @abstractmethod
    def read(self, source: Source) -> Network: ...

    @abstractmethod
    def write(self, source: Source, edits: Edits) -> bytes:
        """The source with only these changes."""

    def export(self, source: Source, edits: Edits) -> bytes:
        """The file that the user gets: as `write`, spelt so that other programs read it alike."""
        return self.write(source, edits)


class NetworkLoader(Component, ABC):
    """Fetches a network from something other than a path, such as `wntr:Net3` or an object."""

    kind = "loader"

    @abstractmethod
    def load(self, reference: object) -> Source | None:
        """None if the reference is not of its kind. Telling that must import nothing heavy."""


class Reporter(Component, ABC):
    """Writes files from a result, into the result's folder.

    Examples:
        >>> from wdnopt_core import Reporter, run
        >>> class StatusFile(Reporter):
        ...     name = "status_file"
        ...
        ...     def write(self, result, folder):
        ...         (folder / "status.txt").write_text(result.status, "utf-8")
        >>> budget = {"evaluations": 1000}
        >>> _ = run("specs/two_loop.yaml", "out", reporters=[StatusFile()], budget=budget)
        >>> from pathlib import Path
        >>> Path("out/status.txt").read_text("utf-8")
        'feasible'
    """

    kind = "reporter"
    by_default: ClassVar[bool] = False
    """Whether it runs when the spec lists no reporters."""

    @abstractmethod
    def write(self, result: "Result", folder: Path) -> None:
        """Write into a folder that exists, using nothing but the result."""


class Workers(ABC):
    """An executor at work on one study."""

    layout: str = ""
    """Names the layout of the state that `solve` yields, if that is not the solver's own."""
    count: int = 1
    """How many chunks it can score at once."""

    @abstractmethod
    def score(self, chunks: Sequence[Choices]) -> list[Scores]:
        """`Assembly.score` of each chunk, in order. Chunks stay whole, so that results repeat."""

    def score_in(self, chunks: Sequence[Choices], cases: Ints) -> list[Scores] | None:
        """`Assembly.score(chunk, cases)` of each chunk. With None, the study works that out."""
        return None

    def solve(self, solver: Solver, search: "Search") -> Iterator[State | None]:
        """Run the search. Override it to run whole searches elsewhere."""
        return solver.solve(search)


class Executor(Component, ABC):
    """Where a search's candidates are scored, such as on a cluster."""

    kind = "executor"

    @abstractmethod
    def start(self, assembly: "Assembly", workers: int | None) -> AbstractContextManager[Workers]:
        """`workers` is None where the user left the number open.

        Another process gets its own assembly with `pickled_study.assemble()`.
        """
