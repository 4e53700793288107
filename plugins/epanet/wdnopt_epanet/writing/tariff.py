"""Writing a tariff as the global price pattern. What is replaced stays as a comment."""

import math
from itertools import count

from wdnopt_core import DAY, Network, Tariff
from wdnopt_epanet.document import Document, number

_FACTORS_A_LINE = 8


def pattern_step(tariff: Tariff | None, network: Network) -> int:
    """Patterns share one step, so it is cut until every change of price falls on it."""
    times = network.times
    changes = [time - times.clock_start + times.pattern_start for time in _changes(tariff)]
    return math.gcd(times.pattern_step, DAY, *changes) if changes else times.pattern_step


def _changes(tariff: Tariff | None) -> list[int]:
    prices = tariff.prices if tariff else ()
    return [time for i, (time, price) in enumerate(prices) if price != prices[i - 1][1]]


def set_tariff(document: Document, tariff: Tariff, network: Network) -> None:
    replaced = ("PRIC", "PATT") if tariff.prices else ()
    for line, row in document.rows("ENERGY"):
        words = [token.upper() for token in row]
        if words[0].startswith("DEMA"):
            if tariff.demand_charge is not None:
                line.comment_out()
        elif words[-2].startswith(replaced):
            line.comment_out()
    if tariff.prices:
        pattern = _add_price_pattern(document, tariff, network)
        document.append("ENERGY", [["Global", "Price", "1"], ["Global", "Pattern", pattern]])
    if tariff.demand_charge is not None:
        document.append("ENERGY", [["Demand", "Charge", number(tariff.demand_charge)]])


def _add_price_pattern(document: Document, tariff: Tariff, network: Network) -> str:
    times, prices, step = network.times, tariff.prices, pattern_step(tariff, network)
    first_clock = times.clock_start - times.pattern_start
    if step < times.pattern_step:
        _repeat_factors(document, times.pattern_step // step)

    def price_at(clock: int) -> float:
        return next((price for time, price in reversed(prices) if time <= clock), prices[-1][1])

    taken = {name.upper() for name in network.pattern_ids}
    names = (f"tariff{n if n > 1 else ''}" for n in count(1))
    name = next(name for name in names if name.upper() not in taken)
    period = tariff.days * DAY
    starts = range(first_clock, first_clock + (period if _changes(tariff) else 1), step)
    add_pattern(document, name, [number(price_at(start % period)) for start in starts])
    return name


def _repeat_factors(document: Document, repeats: int) -> None:
    factors: dict[str, list[str]] = {}
    for line, (name, *row) in document.rows("PATTERNS"):
        factors.setdefault(name, []).extend(row)
        line.comment_out()
    for name, own in factors.items():
        add_pattern(document, name, [factor for factor in own or ["1"] for _ in range(repeats)])


def add_pattern(document: Document, name: str, factors: list[str]) -> None:
    starts = range(0, len(factors), _FACTORS_A_LINE)
    document.append("PATTERNS", ([name, *factors[i : i + _FACTORS_A_LINE]] for i in starts))
