"""The cheapest changes that meet every row, if their effects add up."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np
from scipy import sparse

from wdnopt_core import Bools, Choices, Floats, Ints
from wdnopt_numerics.highs import Highs, LinearProgramme
from wdnopt_sizing.reinforcing.effects import Effects

_ROWS_AT_ONCE, _MOST_ROUNDS = 12, 4
_WITHIN_REACH = 0.8
"""A row is asked for no more than this share of what all the changes could give it."""
_MARGIN = 2e-5
_MOST_KNOWN = 10_000
# The effects add up only roughly, so a quick answer is worth more than the best.
_OPTIONS = {
    "mip_max_nodes": 20,
    "mip_rel_gap": 5e-3,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Programmes:
    """Solves each programme once. A local search comes back to many of them."""

    def __init__(self) -> None:
        self._known: dict[bytes, Bools | None] = {}

    def solve(
        self, cost: Floats, gain: Floats, need: Floats, variable: Ints, seconds: float
    ) -> Bools | None:
        """The changes to take, at most one a variable, so that each row gains what it needs."""
        key = blake2b(b"".join(each.tobytes() for each in (cost, gain, need, variable))).digest()
        if key not in self._known:
            if len(self._known) == _MOST_KNOWN:
                self._known.clear()
            self._known[key] = _solve(cost, gain, need, variable, seconds)
        return self._known[key]


def cheapest_changes(
    choice: Choices,
    cases: Sequence[Effects],
    price: Floats,
    overshoot: float,
    programmes: Programmes,
    seconds: float,
) -> Choices | None:
    """`price` is by variable and option. `overshoot` is a share of what a failing row lacks."""
    width = price.shape[1]
    keys = np.unique(np.concatenate([each.variable * width + each.option for each in cases]))
    variable, option = np.divmod(keys, width)
    cost = price[variable, option] - price[variable, choice[variable]]
    ends = np.cumsum([len(each.shortfall) for each in cases])
    gain, lacking, first_rows = np.zeros((ends[-1], len(keys))), [], []
    for each, block in zip(cases, np.split(gain, ends[:-1]), strict=True):
        block[:, np.searchsorted(keys, each.variable * width + each.option)] = -each.change.T
        lacking.append(each.shortfall + overshoot * each.shortfall.clip(min=0) + _MARGIN)
        first_rows.append(_worst(each.shortfall, 1 + _ROWS_AT_ONCE // len(cases)))
    if not (is_allowed := np.isfinite(cost)).all():
        gain, variable, option = gain[:, is_allowed], variable[is_allowed], option[is_allowed]
    if not gain.size:
        return None
    starts = np.flatnonzero(np.diff(variable, prepend=-1))
    reach = np.maximum.reduceat(gain.clip(min=0), starts, axis=1).sum(axis=1)
    harm = np.minimum.reduceat(gain.clip(max=0), starts, axis=1).sum(axis=1)
    need = np.minimum(np.concatenate(lacking), _WITHIN_REACH * reach)
    # More than makes up for the worst that can happen is of no use, and weakens the relaxation.
    gain = np.minimum(gain, (need - harm).clip(min=0)[:, None])

    in_model = np.concatenate(first_rows)
    taken = None
    for _ in range(_MOST_ROUNDS):
        found = programmes.solve(
            cost[is_allowed], gain[in_model], need[in_model], variable, seconds
        )
        if found is None:
            break
        taken, missed = found, need - gain[:, found].sum(axis=1) - _MARGIN / 2
        if not (missed[~in_model] > 0).any():
            break
        in_model |= _worst(np.where(in_model, 0, missed), _ROWS_AT_ONCE) & (missed > 0)
    if taken is None:
        return None
    design = choice.copy()
    design[variable[taken]] = option[taken]
    return design


def _worst(shortfall: Floats, count: int) -> Bools:
    is_worst = np.zeros(len(shortfall), np.bool_)
    is_worst[np.argsort(-shortfall, kind="stable")[:count]] = True
    return is_worst


def _solve(
    cost: Floats, gain: Floats, need: Floats, variable: Ints, seconds: float
) -> Bools | None:
    scale = np.maximum(np.abs(gain).max(axis=1), _MARGIN).clip(max=1)
    gain = gain / scale[:, None]
    gain[np.abs(gain) < 1e-5] = 0
    groups = np.unique(variable, return_inverse=True)[1]
    one_each = sparse.csr_array((np.ones(len(cost)), (groups, np.arange(len(cost)))))
    matrix = sparse.vstack([sparse.csr_array(gain), one_each], format="csc")
    none, ones = np.zeros(one_each.shape[0]), np.ones(len(cost))
    programme = LinearProgramme(
        cost / (np.abs(cost).max() or 1.0) * 1e3, matrix,
        np.r_[need / scale, none], np.r_[np.full(len(need), np.inf), none + 1],
        0 * ones, ones, is_whole=True,
    )  # fmt: skip
    optimum = Highs(**_OPTIONS).solve(programme, seconds)
    return None if optimum is None else optimum.x > 0.5
