"""The multi-period knapsack: in which stages each work stands, as a mixed-integer programme."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wdnopt_core import Bools, Floats
from wdnopt_numerics.highs import Highs, LinearProgramme

Works = frozenset[int]
"""Places in `Schedule.price`."""

_OPTIONS = {"mip_rel_gap": 1e-4, "mip_max_nodes": 1000, "mip_allow_restart": False}
_WITHIN_BUDGET = 1 - 1e-9


class Rule(NamedTuple):
    """In one stage the works `cause` break a constraint, unless the works `cure` stand too."""

    stage: int
    cause: Works
    cure: Works | None
    """None if nothing cures it."""


@dataclass(eq=False)
class Schedule:
    """What is known of the works. The budgets come first, then the rules, then the objective."""

    previous: list[int]
    """By stage: the one before it, or -1."""
    budgets: Floats
    price: Floats
    """By work."""
    present_value: Floats
    """By stage: of a unit that is spent in it."""
    effect: Floats
    """By stage and work: what it adds to the objective if it is built then."""
    failure_costs: Floats
    """By stage and entry of the backlog."""
    fixes: dict[tuple[int, int], set[Works]] = field(default_factory=lambda: defaultdict(set))
    """By stage and entry: sets of works, each of which is enough to fix it."""
    rules: set[Rule] = field(default_factory=set)

    def best(self, seconds: float) -> Bools | None:
        """By stage and work: whether it stands. Of equal plans, it is the cheapest."""
        programme, shape = self._programme(), self.effect.shape
        if (first := Highs(**_OPTIONS).solve(programme, seconds)) is None:
            return None
        # With every gain held, the works that bring none are dropped or put off.
        count, cost = self.effect.size, np.zeros(len(first.x))
        cost[:count] = self._by_standing(np.outer(self.present_value, self.price)).ravel()
        is_held, x = programme.cost != 0, first.x.round(6)
        cheapest = replace(
            programme,
            cost=cost / (np.abs(cost).max() or 1.0) * 1e3,
            lower=np.where(is_held, x, 0.0),
            upper=np.where(is_held, x, 1.0),
        )
        found = Highs(**_OPTIONS).solve(cheapest, seconds) or first
        return np.asarray(found.x[:count].reshape(shape) > 0.5)

    def _by_standing(self, by_building: Floats) -> Floats:
        """The same sum, over the stages in which works stand and not those that build them."""
        values = by_building.copy()
        for stage, before in enumerate(self.previous):
            if before >= 0:
                values[before] -= by_building[stage]
        return values

    def _programme(self) -> LinearProgramme:
        """Every column is from 0 to 1, and every row has an upper bound."""
        stands = np.arange(self.effect.size).reshape(self.effect.shape)
        cost: list[float] = self._by_standing(self.effect).ravel().tolist()
        rows: list[tuple[dict[int, float], float]] = []

        def column(value: float) -> int:
            cost.append(value)
            return len(cost) - 1

        unit = self.price.max(initial=0) or 1.0
        for stage, before in enumerate(self.previous):
            spent = dict(zip(stands[stage], self.price / unit, strict=True))
            if before >= 0:
                spent |= zip(stands[before], -self.price / unit, strict=True)
                rows += [({a: 1, b: -1}, 0) for a, b in stands[[before, stage]].T]
            if np.isfinite(self.budgets[stage]):
                rows.append((spent, _WITHIN_BUDGET * self.budgets[stage] / unit))
        whole: dict[tuple[int, Works], int] = {}
        for (stage, entry), sets in self.fixes.items():
            for works in sorted(sets, key=sorted):
                if (stage, works) not in whole:
                    whole[stage, works] = own = column(0.0)
                    rows += [({own: 1, stands[stage, work]: -1}, 0) for work in works]
            fixed = column(-self.failure_costs[stage, entry])
            rows.append(({fixed: 1} | {whole[stage, works]: -1 for works in sets}, 0))
        penalty = 2 * np.abs(cost).sum() or 1.0
        for stage, cause, cure in sorted(self.rules, key=lambda r: (r.stage, sorted(r.cause))):
            caused = {column(penalty): -1.0} | {stands[stage, work]: 1.0 for work in cause}
            cures = [{stands[stage, work]: -1.0} for work in cure or ()] or [{}]
            rows += [(caused | each, len(cause) - 1) for each in cures]

        cells = [(n, at, value) for n, (row, _) in enumerate(rows) for at, value in row.items()]
        row, at, value = np.array(cells).reshape(-1, 3).T
        matrix = sparse.csc_array(
            (value, (row.astype(int), at.astype(int))), (len(rows), len(cost))
        )
        costs = np.array(cost)
        return LinearProgramme(
            costs / (np.median(np.abs(costs[costs != 0])) if costs.any() else 1.0), matrix,
            np.full(len(rows), -np.inf), np.array([most for _, most in rows], np.float64),
            np.zeros(len(cost)), np.ones(len(cost)), is_whole=np.arange(len(cost)) < stands.size,
        )  # fmt: skip
