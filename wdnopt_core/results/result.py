"""The outcome of a run, complete enough to be reported again from result.json alone."""

import base64
import math
import re
import zlib
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wdnopt_core.errors import InputError, listing
from wdnopt_core.model.description import Caution, Description, Goal, Margin, Record
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.network import LinkKind, Network, NodeKind, Source
from wdnopt_core.model.units import Units

if TYPE_CHECKING:
    import pandas as pd

    from wdnopt_core.interfaces.services import NetworkFormat

FORMAT = 1
_SAME_VALUE = 1e-6
"""Two runs of one network differ by less than this share."""


class Status(StrEnum):
    """What a run found, and whether it is proven."""

    OPTIMAL = "optimal"
    """Proven."""
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    """Proven."""
    NONE_FOUND = "none_found"
    INTERRUPTED = "interrupted"


class Milestone(Record):
    """The best so far: each objective's best feasible value, or else the least violation."""

    evaluations: int
    seconds: float
    objectives: list[float] | None
    violation: float | None


class Opinion(Record):
    """The reference evaluator's view of a design that was sized with other constants."""

    feasible: bool
    objectives: dict[str, float | None]
    margins: list[Margin]


class Solution(Record):
    """One design in a result, with its objectives, decisions and margins."""

    feasible: bool
    objectives: dict[str, float | None]
    """With their natural signs; None where a value cannot be worked out."""
    decisions: dict[str, Any]
    margins: list[Margin] = []
    """For each constraint, the elements that break it or else the nearest to."""
    edits: Edits = Edits()
    details: Description = Description()
    """On a front, only the knee has tables and timelines; every point has map layers."""
    reference: Opinion | None = None
    stages: "dict[str, Solution]" = {}
    """If it is built in steps: the network at each, by a name such as "year 10"."""


class Map(Record):
    """The network that was simulated, for drawing, and the user's own file, for exporting."""

    name: str
    title: str
    node_ids: list[str]
    node_kinds: list[str]
    xy: list[tuple[float, float] | None]
    link_ids: list[str]
    link_kinds: list[str]
    ends: list[tuple[int, int]]
    vertices: dict[int, list[tuple[float, float]]]
    added_links: list[int] = []
    """Those that the user's file lacks. In a design that gives one no diameter, it is not built."""
    format: str
    data: str
    """The file's bytes, deflated and in base 64."""

    @staticmethod
    def of(network: Network, given: Network, format_name: str) -> "Map":
        nodes, links, source = network.nodes, network.links, given.source
        return Map(
            name=source.name,
            title=network.title,
            node_ids=list(nodes.ids),
            node_kinds=[NodeKind(kind).name.lower() for kind in nodes.kind],
            xy=[None if x != x else (x, y) for x, y in nodes.xy.tolist()],
            link_ids=list(links.ids),
            link_kinds=[LinkKind(kind).name.lower() for kind in links.kind],
            ends=list(zip(links.start.tolist(), links.end.tolist(), strict=True)),
            vertices={link: points.tolist() for link, points in links.vertices.items()},
            added_links=[link for link, name in enumerate(links.ids) if name not in given.links],
            format=format_name,
            data=base64.b64encode(zlib.compress(source.data)).decode(),
        )

    @property
    def source(self) -> Source:
        return Source(self.name, zlib.decompress(base64.b64decode(self.data)))


class Result(Record):
    """What a run found. All values are SI; `units` says how the user's file would show them.

    Examples:
        >>> from wdnopt_core import Result, run
        >>> _ = run("specs/two_loop.yaml", "out", budget={"evaluations": 1000})
        >>> result = Result.load("out")
        >>> sorted(result.best.decisions)
        ['1', '2', '3', '4', '5', '6', '7', '8']
    """

    format: int = FORMAT
    status: Status
    cautions: list[Caution] = []
    """What the design shown makes worse, and any reason to doubt it. The most harmful is first."""
    model_cautions: list[Caution] = []
    """What is wrong with the user's own file, with or without the design."""
    bound: float | None = None
    """No design has a better first objective than this."""
    gap: float | None = None
    """How far the best design is from the bound, as a share of its own value."""
    evaluations: int
    seconds: float
    problem: str
    evaluator: str | None
    solver: str | None
    confirmed_by: str | None
    """The evaluator whose figures are reported."""
    goals: list[Goal]
    solutions: list[Solution]
    """The best design and its alternatives; or a front, by its first objective; or the closest."""
    knee: int | None = None
    """On a front, the index of the best compromise."""
    hypervolume: float | None = None
    """Of a front, with each objective scaled to the front's range, from the point 1.1."""
    baseline: Solution | None = None
    """The network or the practice with no works, under the study's conditions."""
    has_growth: bool = False
    """Whether the study adds demand or ages the pipes. If not, the baseline is today's network."""
    is_new: bool = False
    """Whether the design lays new pipes. Their sizes in the file then set no price to beat."""
    notes: list[str] = []
    history: list[Milestone] = []
    units: Units = Units()
    network: Map | None = None
    seed: int
    spec: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    """The SHA-256 of each input file."""
    versions: dict[str, str] = {}

    _written_by: "NetworkFormat | None" = None

    @property
    def best(self) -> Solution:
        """The one design to show: the best, a front's knee, or the closest to feasible."""
        if not self.solutions:
            raise InputError(f"this result holds no design: its status is {self.status}.")
        return self.solutions[self.knee or 0]

    @property
    def cheapest(self) -> int | None:
        """On a front with a cost among its objectives, the index of the design that costs least."""
        costs = [g.name for g in self.goals if g.dimension == "money" and g.sense == "min"]
        if self.knee is None or not costs:
            return None
        values = [solution.objectives[costs[0]] or 0.0 for solution in self.solutions]
        return values.index(min(values))

    @property
    def feasible(self) -> bool:
        return any(solution.feasible for solution in self.solutions)

    @property
    def improvement(self) -> float | None:
        """How much better the first objective is than the baseline's; negative if it is worse."""
        if not (self.feasible and self.baseline) or self.is_new:
            return None
        goal = self.goals[0]
        before, after = self.baseline.objectives.get(goal.name), self.best.objectives[goal.name]
        if not before or after is None:
            return None
        if math.isclose(before, after, rel_tol=_SAME_VALUE):
            return 0.0
        return before - after if goal.sense == "min" else after - before

    @property
    def saving(self) -> float | None:
        """As `improvement`, but None where the baseline does better only by breaking limits."""
        gain = self.improvement
        is_fair = gain is not None and self.baseline and (gain >= 0 or self.baseline.feasible)
        return gain if is_fair else None

    def baseline_words(self, value: str) -> str:
        """A figure of the baseline with its right name: "today's 5", or "5 with no works"."""
        return f"{value} with no works" if self.has_growth else f"today's {value}"

    def network_bytes(self, point: int | None = None, *, stage: str | None = None) -> bytes:
        """The user's file with one design in it: `best`, or any index of `solutions`.

        `stage` is a name in that design's `stages`.
        """
        from wdnopt_core.interfaces.services import NetworkFormat
        from wdnopt_core.registry import installed

        if self.network is None:
            raise InputError(f"a {self.problem} result has no network file.")
        if point is not None and not 0 <= point < len(self.solutions):
            raise InputError(f"there is no point {point}. Choose 0 to {len(self.solutions) - 1}.")
        solution = self.best if point is None else self.solutions[point]
        if stage is not None:
            solution = _stage_of(solution, stage)
        writer = self._written_by or installed().find(NetworkFormat, self.network.format)()
        return writer.export(self.network.source, solution.edits)

    def table(self, name: str, *, si: bool = False) -> "pd.DataFrame":
        """A table of the best design, or "front", in the file's units unless `si`."""
        from wdnopt_core.results.sheets import data_frame

        return data_frame(self, name, si=si)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write result.json, network.inp, the CSV tables, and the default reports."""
        from wdnopt_core.results.folder import OutputFolder
        from wdnopt_core.results.storage import write

        with OutputFolder(Path(folder), overwrite=overwrite) as output:
            write(self, output)

    @staticmethod
    def load(path: str | Path) -> "Result":
        """Read result.json, given the file or its folder."""
        from wdnopt_core.results.storage import load

        return load(Path(path))

    def __repr__(self) -> str:
        return f"<Result {self.status}: {self.best.objectives if self.solutions else 'no design'}>"

    def __str__(self) -> str:
        from wdnopt_core.results.summary import summary

        return "\n".join(f"{label}: {text}" for label, text in summary(self))

    def _repr_html_(self) -> str:
        from wdnopt_core.results.summary import summary_html

        return summary_html(self)


def as_word(stage: str) -> str:
    """A stage's name, for that of its file: "year 10 (high)" is "year_10_high"."""
    return "_".join(re.findall(r"[\w-]+", stage))


def _stage_of(solution: Solution, name: str) -> Solution:
    stages = {as_word(each): stage for each, stage in solution.stages.items()}
    if as_word(name) not in stages:
        fix = f"Choose from: {listing(stages, 30)}." if stages else "This design has none."
        raise InputError(f"there is no stage {name!r}. {fix}")
    return stages[as_word(name)]
