"""Which margins a check shows."""

from collections.abc import Iterable

from wdnopt_core import Margin


def tightest(margins: Iterable[Margin]) -> list[Margin]:
    """Every breach, worst first; or, if there is none, the nearest to one."""
    ranked = sorted(margins, key=lambda margin: margin.spare)
    return [margin for margin in ranked if margin.spare < 0] or ranked[:1]
