"""Cautions on the tanks in a design's run over the period."""

from collections.abc import Iterator

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.model.description import Caution
from wdnopt_core.model.units import DAY, clock
from wdnopt_core.runtime.cautions.before import Before
from wdnopt_core.runtime.judging.real_water import is_dry

_LOWER_SHARE = 0.1
"""Of a tank's range: by how much less it must fill than today to be worth a caution."""
_BALANCE_SHARE = 0.01


def empty_tanks(span: str, after: Batch, before: Before) -> Iterator[Caution]:
    dry, todays = _dry_at(after), _dry_at(before.today) if before.today else {}
    for is_old in (False, True):
        if names := sorted((n for n in dry if (n in todays) == is_old), key=dry.__getitem__):
            tanks = listing(f"{n} at time {clock(dry[n])}{_cause(n, before)}" for n in names)
            yield Caution(
                kind="tank_empties",
                text=f"{span}, these tanks run empty: {tanks}.",
                elements=tuple(names),
                about_model=is_old,
            )


def _cause(name: str, before: Before) -> str:
    if (today := before.today) is None or name not in (ids := _tank_ids(today)):
        return ""
    if name in _dry_at(today):
        return " (as it does today)"
    column = ids.index(name)
    kept = today.tank_level[0, :, column].min() - today.network.tanks[column].min_level
    is_growth = before.has_growth and before.no_works and name in _dry_at(before.no_works)
    text = f"today it keeps {today.network.units.show(kept, 'length')}"
    return f" ({text}; the {before.cause} does it)" if is_growth else f" ({text})"


def tanks_not_refilling(span: str, after: Batch, before: Before) -> Iterator[Caution]:
    # A plan with a warm-up chooses the levels that it settles at.
    if before.today is None or after.task.warm_up:
        return
    today, tanks = _late_peaks(before.today), []
    no_works = _late_peaks(before.no_works) if before.has_growth and before.no_works else {}
    for name, share in _late_peaks(after).items():
        least = min(today.get(name, 0.0), _first_share(after, name)) - _LOWER_SHARE
        if share < least:
            tanks.append(
                f"{name} refills to {share:.0%} of its range, against {today[name]:.0%} or more "
                f"today" + f" (the {before.cause} does it)" * (no_works.get(name, 1.0) < least)
            )
    if tanks:
        text = f"{span}, these tanks refill less than today: {'; '.join(tanks)}."
        yield Caution(kind="tank_not_refilling", text=text)


def unbalanced_tanks(after: Batch, before: Before) -> Iterator[Caution]:
    for name, volume in imbalances(after):
        yield Caution(
            kind="water_balance",
            text=f"In EPANET's run, the level of tank {name} and its flows disagree by "
            f"{after.network.units.show(volume, 'volume')}. This happens at a full or an empty "
            "tank, so set a shorter `time_step` under `conditions`.",
            elements=(name,),
            severity=volume,
            about_model=before.today is not None and name in dict(imbalances(before.today)),
        )


def imbalances(run: Batch) -> Iterator[tuple[str, float]]:
    """What flows in and out of each tank must be the change in what it holds."""
    network, solved, links = run.network, run.hydraulics, run.network.links
    for tank, level in zip(network.tanks, run.tank_level[0].T, strict=True):
        inflow: Floats = solved.flow[0] @ (
            (links.end == tank.node) * 1.0 - (links.start == tank.node)
        )
        moved = inflow * solved.duration[0]
        gained = np.diff(tank.volume(level)) - moved[:-1]
        # Each step ends on a whole second.
        gained[np.abs(gained) <= 2 * np.abs(inflow[:-1])] = 0
        volume = gained.clip(min=0).sum() if tank.can_overflow else np.abs(gained).sum()
        allowed = _BALANCE_SHARE * np.abs(moved).sum() + 1e-3
        if (tank.diameter or tank.volume_curve) and volume > allowed:
            yield network.nodes.ids[tank.node], float(volume)


def _tank_ids(batch: Batch) -> list[str]:
    return [batch.network.nodes.ids[tank.node] for tank in batch.network.tanks]


def _dry_at(batch: Batch) -> dict[str, float]:
    dry, time = is_dry(batch)[0], batch.hydraulics.time[0]
    steps = zip(_tank_ids(batch), dry.T, strict=True)
    return {name: float(time[each.argmax()]) for name, each in steps if each.any()}


def _late_peaks(batch: Batch) -> dict[str, float]:
    """How full each tank gets in the last day, or in the second half of a short run."""
    end, time = batch.network.times.duration, batch.hydraulics.time[0]
    low, high = (batch.tank_values(name)[0] for name in ("min_level", "max_level"))
    peak = batch.tank_level[0, time >= min(max(end - DAY, end / 2), time[-1])].max(axis=0)
    shares = (np.minimum(peak, batch.tank_level[0, 0]) - low) / np.maximum(high - low, 1e-9)
    return dict(zip(_tank_ids(batch), shares.tolist(), strict=True))


def _first_share(batch: Batch, name: str) -> float:
    tank = batch.network.tanks[_tank_ids(batch).index(name)]
    return (tank.initial_level - tank.min_level) / max(tank.max_level - tank.min_level, 1e-9)
