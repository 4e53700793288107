"""What each of a few single changes does to one case, by simulation.

One solve of the adjoint network says what each pipe's head loss costs the nodes that fall short.
Up to 80 pipes are kept, mostly by that gain for their price, and each is simulated alone at three
larger options. Pipes that drain those nodes are tried narrower, if an action allows it.
"""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Bools, Choices, Floats, Ints
from wdnopt_numerics.differences import one_at_a_time
from wdnopt_sizing.reinforcing.influence import Influence
from wdnopt_sizing.reinforcing.ladders import Ladders
from wdnopt_sizing.reinforcing.trials import UNSOLVED, Trials

_WORST_ROWS, _OTHER_ROWS = 4, 28
_NEAR = 0.5
"""A row with less than this to spare is looked at, as one that fails is."""
_CANDIDATES, _CANDIDATES_A_ROW, _MOST_CANDIDATES = 10, 3, 80
_CARRYING = 0.03
_NOISE = 0.3
_A_NARROWING = 2
"""How many pipes are tried larger for each that is tried narrower."""


@dataclass(frozen=True, eq=False)
class Effects:
    """Changes to one variable each, and what they do to the rows of one case."""

    shortfall: Floats
    """By row, before any change."""
    variable: Ints
    option: Ints
    change: Floats
    """Shape (changes, rows): what each adds to the shortfall."""
    carriers: Ints
    """The works that carry the case's water."""


class FiniteDifferences:
    """Picks the changes that the adjoint finds most promising, and simulates each by itself."""

    def __init__(self, trials: Trials, ladders: Ladders, influence: Influence) -> None:
        self._trials, self._ladders, self._influence = trials, ladders, influence

    def effects(self, choice: Choices, case: int, may_shrink: Bools, breadth: int) -> Effects:
        """`breadth` multiplies the number of pipes that are tried."""
        design, shortfall = self._trials.look(choice, case)
        ladders, rows = self._ladders, self._telling_rows(shortfall)
        if design.hydraulics.failed[0]:
            share = gain = np.zeros((len(choice), 1))
        else:
            requirements = self._trials.requirements(design, case, rows)
            share, gain = self._influence.on(design, self._trials.scenario(case), requirements)
        works = ladders.works(choice)
        carriers = works[share[works].max(axis=1) > _CARRYING]
        count = min(_CANDIDATES + _CANDIDATES_A_ROW * len(rows), _MOST_CANDIDATES) * breadth
        growing = np.union1d(self._promising(choice, gain, count), carriers)
        growing = np.union1d(growing, np.flatnonzero(ladders.may_add_a_route))
        leap = self._trials.search.rng.random() ** 2
        changes = [(v, o) for v in growing.tolist() for o in ladders.steps_up(v, choice[v], leap)]
        for pipe in self._draining(share, gain, count // _A_NARROWING).tolist():
            changes += [(pipe, option) for option in ladders.narrowings(pipe, choice[pipe], leap)]
        for work in carriers[may_shrink[carriers]].tolist():
            changes += [(work, option) for option in ladders.steps_down(work, choice[work])]
        variable, option = np.array(changes, np.intp).reshape(-1, 2).T
        change = np.empty((0, len(shortfall)))
        if changes:
            change = (
                self._trials.shortfall(one_at_a_time(choice, variable, option), case) - shortfall
            )
        may_fail = shortfall + change.clip(min=0).sum(axis=0) > 0
        change = change[:, may_fail].clip(max=UNSOLVED / 1000)
        return Effects(shortfall[may_fail], variable, option, change, carriers)

    def _telling_rows(self, shortfall: Floats) -> Ints:
        """The worst, and a sample of the others that fail or nearly do."""
        near = np.flatnonzero(shortfall >= min(-_NEAR, shortfall.max()))
        near = near[np.argsort(-shortfall[near], kind="stable")]
        others = self._trials.search.rng.permutation(near[_WORST_ROWS:])
        others = others[np.argsort(shortfall[others] <= 0, kind="stable")]
        return np.concatenate([near[:_WORST_ROWS], others[:_OTHER_ROWS]])

    def _draining(self, share: Floats, gain: Floats, count: int) -> Ints:
        """The pipes that may be narrowed, and that take water away from where it is short."""
        drain = (share * (gain < 0)).max(axis=1) * (self._ladders.cheapest > 0)
        pipes = np.flatnonzero(drain > 0)
        noise = np.exp(self._trials.search.rng.standard_normal(len(pipes)))
        return pipes[np.argsort(-drain[pipes] * noise)[:count]]

    def _promising(self, choice: Choices, gain: Floats, count: int) -> Ints:
        """Each row names in turn its best pipes for their price, and less often its best of all."""
        price = self._ladders.next_price(choice).clip(min=1e-9)
        useful = np.flatnonzero(np.isfinite(price))
        if len(useful) <= count:
            return useful
        useful = useful[gain[useful].max(axis=1) > 0]
        noise = np.exp(_NOISE * self._trials.search.rng.standard_normal((len(useful), 1)))
        gain = gain[useful] * noise
        for_price, of_all = (
            np.argsort(-merit, axis=0)[:count] for merit in (gain / price[useful, None], gain)
        )
        turns = np.arange(len(of_all)).repeat(gain.shape[1])
        named = np.r_[for_price.ravel(), of_all.ravel()]
        named = named[np.argsort(np.r_[turns, 2 * turns], kind="stable")]
        return np.asarray(useful[named[np.sort(np.unique(named, return_index=True)[1])[:count]]])
