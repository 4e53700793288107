"""The water that a design saves, and how soon that pays for it."""

from typing import Any

from wdnopt_core import DAY, Batch, Description, Figure, LeakageChange, Site
from wdnopt_pressure.options import ValveOptions

_YEAR = 365 * DAY
_LITTLE = 0.01


def savings(
    problem: ValveOptions, site: Site, before: Batch, after: Batch, cost: float
) -> Description:
    """Both batches cover the whole period."""
    if not (before.network.has_leaks or before.network.has_demand.any()):
        return Description()
    leakage = LeakageChange.between(site, before, after)
    old, new, notes = leakage.before, leakage.after, [leakage.assumption] * bool(leakage.assumption)
    saved = float(old - new) * _YEAR
    unit = before.network.units.factor("volume")
    label = "Water saved a year" if round(saved) >= 0 else "More water lost a year"
    figures = [Figure(label=label, value=abs(round(saved / unit)) * unit, dimension="volume")]
    if old > 0 and saved > 0:
        figures.append(Figure(label="Less leakage", value=1 - new / old, dimension="fraction"))
    if 0 <= saved < _LITTLE * old * _YEAR:
        notes.append(
            "These valves save under 1% of the leakage, since the search found no place where the "
            "limits let more pressure be taken off."
        )
    price = _water_price(site) if problem.water_price is None else problem.water_price
    if price and saved > 0:
        value = round(price * saved)
        figures.append(Figure(label="Value of that water a year", value=value, dimension="money"))
        if cost:
            years = round(cost / (price * saved), 2)
            figures.append(Figure(label="Payback time", value=years, unit="years"))
    figures = [each.model_copy(update={"is_saving": round(saved) >= 0}) for each in figures]
    return Description(figures=figures, notes=notes)


def _water_price(site: Site) -> Any:
    """That of the objective `lifetime_cost`."""
    return next(filter(None, (getattr(o, "water_price", None) for o in site.objectives)), None)
