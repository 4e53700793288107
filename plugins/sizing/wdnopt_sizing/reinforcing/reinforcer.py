"""Adding, swapping and pruning works."""

import numpy as np

from wdnopt_core import Choices, Floats, Ints, PipeChoices, Search, State
from wdnopt_numerics.differences import one_at_a_time
from wdnopt_sizing.reinforcing.effects import Effects, FiniteDifferences
from wdnopt_sizing.reinforcing.influence import Influence
from wdnopt_sizing.reinforcing.ladders import Ladders
from wdnopt_sizing.reinforcing.programme import Programmes, cheapest_changes
from wdnopt_sizing.reinforcing.routes import exchanged, laid_routes, narrowing_effects
from wdnopt_sizing.reinforcing.trials import Trials

_CASES_AT_ONCE = 12
_MOST_CASES = 24
_MOST_BREADTH = 9
_FREE_ROUNDS, _MOST_ROUNDS = 3, 7
_MOST_SOLVER_SECONDS = 3.0
_BAN_SHARE, _PRICE_NOISE = 0.6, 0.05
_REROUTING_SHARE = 0.6


class Reinforcer:
    """Designs are tried in the *watched* cases: those that have been seen to fail."""

    def __init__(self, search: Search, choices: PipeChoices, saved: State | None = None) -> None:
        self._search = search
        self.trials, self.ladders, self.influence = self._parts(search, choices)
        self._differences = FiniteDifferences(self.trials, self.ladders, self.influence)
        self._programmes = Programmes()
        saved = saved or {
            "watched": np.zeros(1, np.intp),
            "witness": np.full(len(search.space), -1),
        }
        self._watched: Ints = saved["watched"].copy()
        self._witness: Ints = saved["witness"].copy()
        """By variable: the case that failed when its work was last made smaller."""
        if "waived" in saved:
            cases, rows = saved["waived"]
            self.trials.waived = {int(case): rows[cases == case] for case in np.unique(cases)}
        self._has_recorded = "best" in saved
        self.closest: Choices | None = None
        """The last design that `repaired` came to."""

    def _parts(self, search: Search, choices: PipeChoices) -> tuple[Trials, Ladders, Influence]:
        return Trials(search), Ladders(search.plan, choices), Influence(search.context, choices)

    def state(self) -> State:
        waived = [(case, row) for case, rows in self.trials.waived.items() for row in rows]
        return {
            "watched": self._watched,
            "witness": self._witness,
            "waived": np.array(waived, np.intp).reshape(-1, 2).T,
        }

    def record(self, choice: Choices) -> None:
        """Archive a design that holds.

        Where rows are waived, the archive would prefer any dear design that fails them by less. So
        it is left with the cheapest design that meets all the others.
        """
        archive = self._search.archive
        kept = archive.choices[:1], archive.scores[:1]
        scores = self._search.evaluate(choice[None])
        if not self.trials.waived or archive.feasible or np.isinf(scores.violation[0]):
            return
        is_better = not self._has_recorded or scores.objectives[0, 0] < kept[1].objectives[0, 0]
        archive.choices, archive.scores = (choice[None], scores) if is_better else kept
        self._has_recorded = True

    def waive_failures(self, choice: Choices) -> None:
        """Give up the rows that this design fails."""
        trials = self.trials
        self.holds(choice)
        for case in self._failing(choice)[0].tolist():
            rows = np.flatnonzero(trials.look(choice, case)[1] > 0)
            trials.waived[case] = np.union1d(trials.waived.get(case, rows), rows)

    def holds(self, choice: Choices) -> bool:
        """In every case, and in enough samples. Those that fail are watched from now on."""
        trials = self.trials
        failing = np.flatnonzero(trials.excess(choice[None], trials.cases)[0] > 0)
        if not (len(failing) or trials.waived):
            failing = self._search.governing_samples(choice[None])
        self._watched = np.union1d(self._watched, failing)
        return not len(failing)

    def repaired(self, choice: Choices) -> Choices | None:
        """With works added, for the worst cases first, until it holds in those that are watched."""
        nothing, breadth, least = np.zeros(len(choice), np.bool_), 1, np.inf
        while breadth <= _MOST_BREADTH:
            self.closest = choice
            failing, violation = self._failing(choice)
            if not len(failing):
                return choice
            breadth, least = (1, violation) if violation < 0.99 * least else (3 * breadth, least)
            cases = failing[:_CASES_AT_ONCE].tolist()
            effects = [self._differences.effects(choice, case, nothing, breadth) for case in cases]
            found = self._cheapest(choice, effects, self.ladders.cost, 0.0)
            choice = choice if found is None else found
        return None

    def pruned(self, choice: Choices, works: Ints | None = None) -> Choices:
        """With each work, the dearest first, as cheap as the watched cases allow."""
        while True:
            before, standing = choice, self.ladders.works(choice)
            standing = standing if works is None else np.intersect1d(standing, works)
            for work in standing[np.argsort(-self.ladders.prices(choice)[standing])].tolist():
                choice = self._shrunk(choice, work)
            if choice is before:
                return choice

    def swapped(self, best: Choices, work: int) -> Choices:
        """Take out a work, and choose again all those around it. Gives `best` unless that pays."""
        rng, ladders = self._search.rng, self.ladders
        is_to_reroute = ladders.may_add_a_route[work] and rng.random() < _REROUTING_SHARE
        if is_to_reroute and (rerouted := self._rerouted(best, work)) is not None:
            return rerouted
        price = ladders.cost * np.exp(_PRICE_NOISE * rng.standard_normal((len(best), 1)))
        if rng.random() < _BAN_SHARE:
            price[work, ladders.cost[work] >= ladders.cost[work, best[work]]] = np.inf
        choice, found = best.copy(), best
        taken_out = self._taken_out(best, work)
        choice[taken_out] = ladders.cheapest[taken_out]
        cases, free = self._failing(choice)[0][:2].tolist(), np.zeros(len(best), np.bool_)
        seen = {best.tobytes()}
        for number in range(_MOST_ROUNDS):
            if not cases:
                return choice
            may_shrink = ~free if number == 0 else free & (number < _FREE_ROUNDS)
            effects = [self._differences.effects(choice, case, may_shrink, 1) for case in cases]
            if number == 0:
                free[np.concatenate([taken_out, *(each.carriers for each in effects)])] = True
                more = np.setdiff1d(self._witness[free], [-1, *cases])[:_CASES_AT_ONCE].tolist()
                effects += [self._differences.effects(choice, case, free, 1) for case in more]
                cases += more
            moved = self._cheapest(choice, effects, price, 0.05 * (number >= _FREE_ROUNDS))
            if moved is None or moved.tobytes() in seen:
                break
            seen.add((choice := moved).tobytes())
            free |= choice != best
            failing = self._failing(choice)[0]
            if not len(failing):
                choice = self.pruned(choice, np.flatnonzero(free))
                if ladders.total(choice) >= ladders.total(found) and number:
                    break
                found = min(found, choice, key=ladders.total)
                if number >= _FREE_ROUNDS - 1:
                    break
            elif number >= _FREE_ROUNDS - 1:
                if ladders.total(choice) >= ladders.total(found):
                    break
                cases = []
            new = [case for case in failing.tolist() if case not in cases][:4]
            cases = (new + cases)[:_MOST_CASES]
        return found

    def _rerouted(self, best: Choices, route: int) -> Choices | None:
        """With another route in this one's place, if that pays; or None if there is no other."""
        trials, ladders = self.trials, self.ladders
        tightest = np.argsort(-trials.excess(best[None], self._watched)[0], kind="stable")
        cases = self._watched[tightest[:_CASES_AT_ONCE]]
        if (choice := exchanged(trials, ladders, best, route, cases)) is None:
            return None
        effects = [narrowing_effects(trials, ladders, choice, case) for case in cases.tolist()]
        sized = self._cheapest(choice, effects, ladders.cost, 0.0)
        if (held := self.repaired(choice if sized is None else sized)) is None:
            return best
        return min(best, self.pruned(held, laid_routes(ladders, held)), key=ladders.total)

    def _taken_out(self, best: Choices, work: int) -> list[int]:
        """The works that a swap of this one begins without."""
        return [work]

    def _failing(self, choice: Choices) -> tuple[Ints, float]:
        """The watched cases that fail, worst first, and the sum of their violations."""
        excess = self.trials.excess(choice[None], self._watched)[0]
        worst = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]
        return self._watched[worst], float(excess[worst].sum())

    def _shrunk(self, choice: Choices, work: int) -> Choices:
        trials = one_at_a_time(choice, work, self.ladders.cheaper(choice, work))
        if self._witness[work] >= 0:
            trials = trials[self.trials.excess(trials, self._witness[[work]])[:, 0] <= 0]
        count = self.trials.at_once(self._watched)
        while len(trials):
            # The dearest are the likeliest to hold. A case that one fails may rule out the others.
            trials, tried = trials[:-count], trials[-count:]
            excess = self.trials.excess(tried, self._watched)
            holds = excess.max(axis=1) <= 0
            if holds.any():
                choice = tried[holds.argmax()]
            if not holds.all():
                self._witness[work] = self._watched[excess[~holds][-1].argmax()]
                if len(trials):
                    trials = trials[self.trials.excess(trials, self._witness[[work]])[:, 0] <= 0]
        return choice

    def _cheapest(
        self, choice: Choices, effects: list[Effects], price: Floats, overshoot: float
    ) -> Choices | None:
        search = self._search
        seconds = min(search.seconds_left, _MOST_SOLVER_SECONDS)
        limit = max(seconds, 0.1) if search.budget.is_by_the_clock else np.inf
        return cheapest_changes(choice, effects, price, overshoot, self._programmes, limit)
