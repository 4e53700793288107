"""A solver's whole view of a study: score candidates, read the budget, report proofs."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core.arrays import LANES, Choices, Floats, Ints
from wdnopt_core.inputs.budget import Budget
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.offers import OffersStarts
from wdnopt_core.interfaces.problem import Plan
from wdnopt_core.interfaces.solver import Scores, State
from wdnopt_core.interfaces.view import View
from wdnopt_core.runtime.scenarios.perturbed import PERTURBATION
from wdnopt_core.runtime.searching.archive import Archive
from wdnopt_core.runtime.searching.cross_check import CrossCheck
from wdnopt_core.runtime.searching.governing import GoverningCases, Sieve
from wdnopt_core.runtime.searching.review import Review

if TYPE_CHECKING:
    from wdnopt_core.runtime.assembly import Assembly

# Until its pace is known, a search is taken to run at this share of the engine's rate.
_PRIOR_SHARE, _PRIOR_SECONDS = 0.5, 0.3
_BRIEF_SECONDS = 2e-3
_SLICE_SECONDS = 1.0
"""A call that would take longer is scored in slices, between which it can stop."""


@dataclass
class Proof:
    """What a solver has proven, about the first objective as minimised."""

    bound: float = -math.inf
    """+inf says that no design is feasible."""
    holds_for: str = ""
    """A restriction under which alone the bound holds. Such a bound proves no status."""


class Search:
    """What a solver is handed: the space of designs, a way to score them, and the budget.

    Most solvers need only `space`, `rng`, `first_designs`, `evaluate` and `stopping`. `evaluate`
    scores a batch and keeps the best designs in `archive`. To be guided by the hydraulics, add
    `simulate` and `excess`. `share` and `part` give a search with some of the budget. A solver
    never makes a `Search` itself. `Solver` has an example.
    """

    def __init__(
        self,
        assembly: "Assembly",
        budget: Budget,
        seed: int,
        score: Callable[[Sequence[Choices]], list[Scores]] | None = None,
        after_scoring: "Callable[[Search], None]" = lambda search: None,
        score_in: Callable[[Sequence[Choices], Ints], list[Scores] | None] = lambda *_: None,
    ) -> None:
        self._assembly = assembly
        self._score = score or (lambda chunks: [assembly.score(chunk) for chunk in chunks])
        self._score_in = score_in
        self._seconds_a_design = 1 / assembly.context.rate
        self._began = time.perf_counter()
        self.context = self._planned_for = assembly.context
        self.plan = assembly.context.plan
        self.space = self.plan.space
        self.objective_count = len(self.context.objectives)
        self.budget = budget
        self.rng = np.random.default_rng(seed)
        self.batch_size = assembly.batch_size
        """Candidates are shared out in chunks of this size. Several a call keep workers busy."""
        self.workers = 1
        """How many share the chunks. Under a budget of evaluations, no result may depend on it."""
        self.archive = Archive(len(self.space), self.objective_count)
        """The best designs evaluated so far, kept up by `evaluate`."""
        self.starts: Choices = np.empty((0, len(self.space)), np.int16)
        """Designs to start from: the user's, or the best before a restart. They are archived."""
        self.saved: State | None = None
        """When resuming, the state last yielded. `rng` is as it was; `archive` may have gained."""
        self.evaluations = 0
        self.evaluations_elsewhere = 0
        """Those of the searches that run beside this one, under a budget of seconds alone."""
        self._paced_from = (0, 0.0)
        self.review = Review(self.context)
        self.case_count = assembly.case_count
        """How many scenarios there are. `context.scenarios` describes each."""
        self.loading_count = assembly.scenarios.main.loading_count
        """How many of them are `context.loading`. It is 1 where that is judged as a whole."""
        self.governing = GoverningCases(assembly, self._score_all, self._cut_short)
        self._cross_check = CrossCheck(assembly)
        self.has_restarted = False
        self.is_asked_to_stop = False
        """The driver's own view of `interrupted`."""
        self.was_cut_short = False
        """Whether a step lost scores to the clock or to an interrupt, so that it cannot resume."""
        self.other_edits = assembly.site.definition.all_edits
        """What the first scenario, and any problem that is not searched, do to the network."""
        self.reserved = 0.0
        """The seconds that `reserve` has booked."""
        self.has_converged = False
        """Set by a solver whose method has run its course, however few evaluations that took."""
        self.proof = Proof()
        self.final_plan: Plan | None = None
        self._after_scoring = after_scoring

    def evaluate(self, choices: Choices, *, is_wanted: Sieve | None = None) -> Scores:
        """Score candidates and archive the best. Rows past the evaluation budget score +inf.

        `is_wanted` may be shown lower bounds on the first rows' scores. Those that it turns down
        are spared any further runs, such as one at a finer step, and keep their bounds.
        """
        # The options' range is checked as they are decoded.
        if (
            getattr(choices, "dtype", None) != np.int16
            or choices.shape[1:] != self.space.sizes.shape
        ):
            choices = self.space.checked(choices)
        limit = self.budget.evaluations
        allowed = choices if limit is None else choices[: max(limit - self.evaluations, 0)]
        parts = []
        if len(allowed):
            parts.append(self.governing.score(allowed, self.archive, is_wanted))
            if self._assembly.doubt:
                parts[0] = self._cross_check.corrected(allowed, parts[0], self.archive)
            scored = int(np.count_nonzero(parts[0].violation < np.inf))
            self.evaluations += scored
            self.archive.add(allowed[:scored], parts[0][:scored])
            self._after_scoring(self)
        if (rest := len(choices) - len(allowed)) or not parts:
            parts.append(self._unscored(rest))
        return Scores.join(parts)

    def screen(self, choices: Choices) -> Scores:
        """As `evaluate`, but only in the cases that govern now, and with no archiving."""
        self.spend(len(choices))
        if self.case_count > 1 and len(choices) > self.batch_size:
            return self._score_all(choices, self.governing.cases)
        return self._assembly.score(choices, self.governing.cases)

    def floor(self, choices: Choices) -> Scores:
        """Lower bounds on the scores, from what needs no hydraulics. It spends no budget.

        An objective that needs hydraulics is -inf.
        """
        return self._assembly.floor(choices)

    def preview(self, choices: Choices) -> Scores:
        """As `floor`, but a run of four days or more adds the limits that its first day breaks.

        It spends no budget, so use it only to choose which candidates to score.
        """
        pace = self._seconds_a_design
        scores = self._score_all(choices, np.empty(0, np.intp))
        self._seconds_a_design = pace
        return scores

    def simulate(
        self,
        choices: Choices,
        cases: Ints | None = None,
        *,
        stage: str = "",
        scenario: int | None = None,
    ) -> Batch:
        """A few candidates' hydraulics, for guidance. Each counts as an evaluation, unarchived.

        Args:
            choices: The candidates.
            cases: Some of the steady cases in `context.loading`. The default is all of it.
            stage: A name in `Plan.stages`, to solve that stage's first loading instead.
            scenario: A place in `context.scenarios`, to solve that scenario instead.
        """
        self.spend(len(choices))
        return self._assembly.simulate(choices, cases, stage=stage, scenario=scenario)

    def excess(self, choices: Choices, cases: Ints) -> Floats:
        """Shape (candidates, cases): the violation in each; or minus what is known to be spare.

        `cases` are places in `context.scenarios`. It counts as `simulate` does.
        """
        self.spend(len(choices))
        return self._assembly.excess(choices, cases)

    def perturbed(self, choices: Choices, runs: int) -> Floats:
        """Shape (candidates, runs): the violation in the first scenario, with other demand.

        That differs by 0.002% at most. So a design that fails only here holds by chance, and may
        well fail its confirmation. Each run counts as an evaluation, unarchived.
        """
        self.spend(len(choices) * runs)
        return self._assembly.perturbed(choices, 1 + PERTURBATION * self.rng.uniform(-1, 1, runs))

    def governing_samples(self, choices: Choices) -> Ints:
        """For designs that are not reliable enough: a few samples that they fail, to steer by.

        Each is a number beyond `case_count`, which `excess`, `simulate` and `context.scenarios`
        take as they do any other. A feasible design need not hold in it.
        """
        samples = self._assembly.samples
        if samples is None or samples.listed == self.case_count:
            return np.empty(0, np.intp)
        return samples.governing(self.space.checked(choices))

    def share(self, share: float) -> "Search":
        """The same search, with this share of what is left of the budget.

        Its `stopping` says when the share is spent. What it scores counts here, and is archived.
        """
        return self._through(View(), share)

    def part(self, variables: slice | Ints, held: Choices, share: float = 1.0) -> "Search":
        """A search on some of the variables, which any solver can run.

        Args:
            variables: Those to search. For a slice from `Plan.parts`, it has that problem's plan.
            held: A design, which gives the other variables their values.
            share: Of what is left of the budget, as in `share`.
        """
        from wdnopt_core.runtime.searching.views import view_of

        return self._through(view_of(self.plan, variables, held), share)

    def _through(self, view: View, share: float = 1.0) -> "Search":
        from wdnopt_core.runtime.searching.subsearch import SubSearch

        return SubSearch(self, view, share)

    def first_designs(self, count: int) -> Choices:
        """A first population: `starts`, then the plan's suggestions, then random designs."""
        offered = self.starts[:0]
        if isinstance(self.plan, OffersStarts) and not self.has_restarted:
            with blaming(self._assembly.study.problem):
                offered = self.plan.starts(self)
        # Finding starts takes time and few evaluations, which says nothing of the search's pace.
        self._paced_from = (self.evaluations, self.seconds)
        known = np.concatenate([self.starts, offered]).astype(np.int16)[:count]
        return np.concatenate([known, self.space.sample(self.rng, count - len(known))])

    @property
    def all_evaluations(self) -> int:
        """With those of the searches that run beside this one."""
        return self.evaluations + self.evaluations_elsewhere

    @property
    def seconds(self) -> float:
        """Search time so far, that before a resume included."""
        return time.perf_counter() - self._began

    @seconds.setter
    def seconds(self, spent: float) -> None:
        self._began = time.perf_counter() - spent

    @property
    def seconds_left(self) -> float:
        return (
            math.inf if self.budget.seconds is None else max(self.budget.seconds - self.seconds, 0)
        )

    @property
    def evaluations_left(self) -> float:
        """How many evaluations to plan for: exact, except under a budget of seconds alone.

        With no budget it counts down to the next review of progress, and may then rise again.
        """
        if self.budget.evaluations is not None:
            return self.budget.evaluations - self.evaluations
        if self.budget.seconds is None:
            return max(self.review.due - self.evaluations, 0)
        evaluations, seconds = self._paced_from
        done = self.evaluations - evaluations + _PRIOR_SHARE * self.context.rate * _PRIOR_SECONDS
        return self.seconds_left * done / (self.seconds - seconds + _PRIOR_SECONDS)

    @property
    def spent(self) -> float | None:
        """The share of the budget that is used; or None, if there is no budget."""
        pairs = (self.seconds, self.budget.seconds), (self.evaluations, self.budget.evaluations)
        return max((min(used / allowed, 1) for used, allowed in pairs if allowed), default=None)

    @property
    def allowance(self) -> float:
        """The seconds of work that the budget still allows, for work that scores nothing.

        They are the clock's only under a budget of seconds alone. Under any other they follow from
        `context.rate` and from what was reserved, so that a run repeats.
        """
        if self.budget.is_by_the_clock:
            return self.seconds_left
        return self.evaluations_left / self.context.rate - self.reserved

    def reserve(self, seconds: float) -> bool:
        """Book work of about this length, such as a linear programme, if `allowance` covers it."""
        if fits := not self.stopping and seconds <= self.allowance:
            self.reserved += seconds
        return fits

    @property
    def interrupted(self) -> bool:
        """Whether the user has asked the run to stop."""
        # A step that sees this may end early, and then leaves a state that no unbroken run has.
        self.was_cut_short |= self.is_asked_to_stop and not self.budget.is_by_the_clock
        return self.is_asked_to_stop

    @interrupted.setter
    def interrupted(self, is_so: bool) -> None:
        self.is_asked_to_stop = is_so

    @property
    def stopping(self) -> bool:
        """Whether the run is about to end. A long step should watch this, and yield."""
        spent = self.budget.evaluations is not None and self.evaluations_left <= 0
        return self.interrupted or spent or self.seconds_left <= 0

    def prove(self, bound: float, *, holds_for: str = "") -> None:
        """Report that no feasible design beats `bound`; +inf if there is no feasible design.

        The study says `optimal` when a confirmed design is within 0.01% of it.
        """
        if holds_for != self.proof.holds_for or bound > self.proof.bound:
            self.proof = Proof(bound, holds_for)

    def conclude_with(self, plan: Plan) -> None:
        """Report a design from outside the space, as a plan of no variables, if it is confirmed."""
        self.final_plan = plan

    def spend(self, evaluations: int) -> None:
        """Charge the budget for work that was done apart from the search's own simulator."""
        self.evaluations = min(self.evaluations + evaluations, self.budget.evaluations or 2**62)
        # Some solvers archive nothing for a long time, and this shows their progress.
        self._after_scoring(self)

    def _follow_hand_over(self) -> bool:
        """Whether the reference has taken the scoring over since this was last asked."""
        context = self._assembly.context
        if has_changed := context is not self._planned_for:
            self._planned_for, self.batch_size = context, self._assembly.batch_size
            self.context, self.proof = replace(self.context, rate=context.rate), Proof()
        return has_changed

    def _cut_short(self) -> bool:
        """Whether a call must give up its remaining work. If so, that is noted."""
        if is_over := self.interrupted or self.seconds_left <= 0:
            self.was_cut_short = True
        return is_over

    def _unscored(self, count: int) -> Scores:
        return Scores(np.full((count, self.objective_count), np.inf), np.full(count, np.inf))

    def _score_all(self, choices: Choices, cases: Ints | None) -> Scores:
        # With nobody to share them with, two brief chunks go as one. A call has a fixed cost.
        is_joined = self.workers == 1 and self.batch_size < _BRIEF_SECONDS * self.context.rate
        chunks, parts = _even_chunks(choices, self.batch_size * (1 + is_joined)), list[Scores]()
        while chunks:
            if parts and self._cut_short():
                return Scores.join([*parts, self._unscored(sum(map(len, chunks)))])
            count = int(_SLICE_SECONDS / (self._seconds_a_design * len(chunks[0])))
            count = max(count, self._assembly.study.workers or 2)
            taken, chunks, began = chunks[:count], chunks[count:], time.perf_counter()
            if cases is None:
                parts += self._score(taken)
            else:
                own = (self._assembly.score(chunk, cases) for chunk in taken)
                parts += self._score_in(taken, cases) or own
            self._seconds_a_design = (time.perf_counter() - began + 1e-9) / sum(map(len, taken))
        return Scores.join(parts)


def _even_chunks(choices: Choices, size: int) -> list[Choices]:
    """Chunks of at most `size` and alike in length, so that workers finish together."""
    count = -(-len(choices) // size)
    if size < LANES:
        # With an odd number, one of two workers would stand idle for the last.
        return np.array_split(choices, min(count + count % 2 * (count > 1), len(choices)))
    # Whole vector lanes: an evaluator pays for the empty ones.
    lanes = min(size, 2 * LANES)
    length = min(-(-len(choices) // (count * lanes)) * lanes, size)
    return [choices[start : start + length] for start in range(0, len(choices), length)]
