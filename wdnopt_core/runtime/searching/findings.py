"""What a search hands over, and the status that it earns."""

import math
from dataclasses import dataclass, field

from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.model.description import Caution
from wdnopt_core.results.result import Milestone, Status
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.search import Proof

PROVEN_GAP = 1e-4


@dataclass
class Findings:
    """What a search, or a single evaluation, hands over."""

    archive: Archive
    evaluations: int = 0
    seconds: float = 0.0
    solver: Solver | None = None
    proof: Proof = field(default_factory=Proof)
    history: list[Milestone] = field(default_factory=list)
    final_plan: Plan | None = None
    interrupted: bool = False
    overtime: Overtime = field(default_factory=Overtime)
    cautions: list[Caution] = field(default_factory=list)
    has_converged: bool = False

    def verdict(self, best: float | None) -> tuple[Status, float | None, float | None]:
        """The status, and the bound and gap of the first objective as minimised."""
        proof = self.proof
        bound = proof.bound if math.isfinite(proof.bound) else None
        gap = None
        if best is None:
            proven = proof.bound == math.inf and not proof.holds_for
            status = Status.INFEASIBLE if proven else Status.NONE_FOUND
        else:
            if bound is not None:
                bound = min(bound, best)
                gap = (best - bound) / max(abs(best), 1e-12)
            proven = gap is not None and gap <= PROVEN_GAP and not proof.holds_for
            status = Status.OPTIMAL if proven else Status.FEASIBLE
        return Status.INTERRUPTED if self.interrupted else status, bound, gap
