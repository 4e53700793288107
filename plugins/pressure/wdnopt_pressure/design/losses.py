"""Emitters for a file that has no leakage data, fitted to a share of the file's outflow."""

import math

import numpy as np

from wdnopt_core import Batch, Edits, Floats, InputError, Loading, Site, period
from wdnopt_pressure.mean_pressure import length_shares

_MOST_FITS = 8
_FITTED = 1e-4


def _whole_period(site: Site, edits: Edits) -> Batch:
    """Over the file's own period, or a day of its patterns; or its one state, if nothing varies."""
    duration = period(site.network)
    network = site.edited(edits | Edits(duration=duration or None))
    return site.simulate(network, Loading() if duration else Loading.peak(network))


def fitted_leaks(site: Site, loss_share: float, n1: float) -> Edits:
    """The leaks take the place of demand at each time, so the total outflow stays the file's.

    They move some flow from one place to another, and so the pressures: the fit is repeated.
    """
    network, times = site.network, site.network.times
    if network.has_leaks:
        raise InputError("the file has leakage data of its own. Remove this key.")
    lengths = length_shares(network)
    count = max(math.ceil(period(network) / times.pattern_step), 1)
    starts = range(0, count * times.pattern_step, times.pattern_step)
    outflow = np.array([network.demand_at(start).clip(min=0).sum() for start in starts])
    edits, scale = Edits(), 0.0
    for _ in range(_MOST_FITS):
        run = _whole_period(site, edits)
        rate = _by_pattern_step(run, run.pressure[0].clip(min=0) ** n1 @ lengths, count)
        if run.hydraulics.failed[0] or not (rate.any() and outflow.any()):
            raise InputError(
                "the network as it stands has no sound pressures and demands to fit the leaks to. "
                "Fix it, or remove this key."
            )
        before, scale = scale, loss_share * outflow.mean() / rate.mean()
        used = (outflow - scale * rate).clip(min=0)
        used *= (1 - loss_share) * outflow.sum() / used.sum()
        shares = np.divide(used, outflow, out=np.zeros(count), where=outflow > 0)
        shares = np.roll(shares, times.pattern_start // times.pattern_step)
        edits = Edits(
            emitters={network.nodes.ids[n]: scale * lengths[n] for n in np.flatnonzero(lengths)},
            emitter_exponent=n1,
            demand_shares=dict(enumerate(shares.tolist())),
        )
        if abs(scale - before) <= _FITTED * scale:
            break
    site.note(
        f"{loss_share:.0%} of the file's outflow is taken as leaks along the pipes, which vary as "
        f"pressure to the power {n1:g}. The exported file holds them as emitters."
    )
    if not used.all():
        site.note(
            "At some times the file's whole outflow is less than those leaks, so `loss_share` may "
            "be too high. Only the total over the period is kept."
        )
    return edits


def _by_pattern_step(run: Batch, values: Floats, count: int) -> Floats:
    solved = run.hydraulics
    step = (solved.time[0] // run.network.times.pattern_step).astype(np.intp) % count
    lasting = np.bincount(step, solved.duration[0], count)
    return np.asarray(np.bincount(step, values * solved.duration[0], count) / lasting.clip(min=1))
