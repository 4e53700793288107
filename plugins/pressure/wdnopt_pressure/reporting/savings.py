"""The water that a design saves, and how soon that pays for it."""

from typing import Any

from wdnopt_core import DAY, Batch, Description, Figure, LeakageEstimate, Site
from wdnopt_pressure.options import ValveOptions

_YEAR = 365 * DAY
_USUAL_LOSS_SHARE, _USUAL_N1 = 0.3, 1.0


def savings(
    problem: ValveOptions, site: Site, before: Batch, after: Batch, cost: float
) -> Description:
    """Both batches cover the whole period."""
    if before.hydraulics.failed[0] or after.hydraulics.failed[0]:
        return Description(notes=["The water saved is not known: the network fails at some hour."])
    notes = []
    if before.network.has_leaks:
        old, new = (b.hydraulics.mean(b.hydraulics.leakage.sum(axis=2))[0] for b in (before, after))
    elif before.network.has_demand.any():
        share = _stated(site, "loss_share") or _USUAL_LOSS_SHARE
        n1 = _stated(site, "n1") or _USUAL_N1
        demand = before.hydraulics.mean(before.hydraulics.demand.clip(min=0).sum(axis=2))[0]
        estimate = LeakageEstimate(share * demand, n1, before)
        old, new = estimate(before)[0], estimate(after)[0]
        notes.append(
            f"The water saved is an estimate: {share:.0%} of today's demand leaks, and varies as "
            f"pressure to the power {n1:g}. Give the problem your own `loss_share` and `n1`."
        )
    else:
        return Description()
    saved = float(old - new) * _YEAR
    unit = before.network.units.factor("volume")
    label = "Water saved a year" if round(saved) >= 0 else "More water lost a year"
    figures = [Figure(label=label, value=abs(round(saved / unit)) * unit, dimension="volume")]
    if old > 0 and saved > 0:
        figures.append(Figure(label="Less leakage", value=1 - new / old, dimension="fraction"))
    price = _stated(site, "water_price") if problem.water_price is None else problem.water_price
    if price and saved > 0:
        value = round(price * saved)
        figures.append(Figure(label="Value of that water a year", value=value, dimension="money"))
        if cost:
            years = round(cost / (price * saved), 2)
            figures.append(Figure(label="Payback time", value=years, unit="years"))
    return Description(figures=figures, notes=notes)


def _stated(site: Site, name: str) -> Any:
    """An option of the objective `leakage` or `lifetime_cost`."""
    owners = [each for o in site.objectives for each in (o, getattr(o, "leakage", None))]
    return next(filter(None, (getattr(owner, name, None) for owner in owners)), None)
