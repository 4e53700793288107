"""Names and numbers as a reader expects to see them."""

import math
import re
from collections.abc import Iterable, Sequence

from wdnopt_core import Dimension, Result, Units

Value = bool | int | float | str | None

MISSING = "–"
_KEY = re.compile(r"[a-z]+(_[a-z]+)*|design_\d+")
_SPELT = {"id": "ID", "epanet": "EPANET", "wntr": "WNTR"}


def heading(name: str) -> str:
    """A key such as `min_pressure` in words. Anything else may be an id, and stays as it is."""
    if " + " in name:
        return " + ".join(map(heading, name.split(" + ")))
    if name in _SPELT or not _KEY.fullmatch(name):
        return _SPELT.get(name, name)
    return name.replace("_", " ").capitalize()


def label(text: str) -> str:
    """A figure's label may begin with a key, such as `energy_cost`."""
    first, space, rest = text.partition(" ")
    return sentence(heading(first) + space + rest)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def title_of(result: Result) -> str:
    if result.network is None:
        return heading(result.problem)
    first_line = result.network.title.strip().partition("\n")[0]
    return first_line or file_name(result.network.name).removesuffix(".inp")


def file_name(path: str) -> str:
    """Without its folders, which mean nothing on a client's machine."""
    return re.split(r"[\\/]", path)[-1]


def natural_order(text: str) -> list[tuple[int, str]]:
    """A sort key that puts D2 before D10."""
    return [(len(digits), digits or rest) for digits, rest in re.findall(r"(\d+)|(\D+)", text)]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def unit_of(units: Units, dimension: Dimension | None, unit: str = "") -> str:
    if dimension == "money":
        return f"{units.currency} {unit}".strip()
    label = unit if dimension is None else units.shown_in(dimension)
    return re.sub(r"\b(m|ft)3\b", r"\1³", label)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def factor_of(units: Units, dimension: Dimension | None) -> float:
    """What the unit that is shown is in SI."""
    return 1.0 if dimension is None else units.factor(dimension, units.shown_in(dimension))


def estimate(cost: float) -> float:
    """Rounded to three figures, since no estimate is known better."""
    return float(f"{cost:.3g}")


def converted(
    values: Iterable[Value], units: Units, dimension: Dimension | None
) -> list[float | None]:
    """SI values in the file's unit, with None for whatever is not a number."""
    factor = factor_of(units, dimension)
    return [
        float(value) / factor if value is not None and is_number(value) else None
        for value in values
    ]


def decimals_for(values: Sequence[float], *, measured: bool) -> int:
    """One number of decimals for a whole column: those that it needs, and no noise."""
    values = list(filter(math.isfinite, values))
    largest = max(map(abs, values), default=0.0)
    if largest < 1e-9:
        return 0
    digits = 2 if measured else 4
    most = max(2, digits - 1 - math.floor(math.log10(largest)))
    needed = next(
        (d for d in range(most) if all(abs(round(v, d) - v) < 0.5 * 10**-most for v in values)),
        most,
    )
    # A large number without a dimension is most often money.
    return 2 if needed == 1 and largest >= 100 and not measured else needed


def fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")


def column_texts(values: Sequence[Value], units: Units, dimension: Dimension | None) -> list[str]:
    numbers = converted(values, units, dimension)
    if dimension == "money":
        numbers = [number and estimate(number) for number in numbers]
    if dimension == "volume":
        numbers = [n and (round(n) if abs(n) >= 1000 else n) for n in numbers]
    decimals = decimals_for(
        [n for n in numbers if n is not None], measured=dimension not in (None, "money")
    )
    return [
        _in_words(value) if number is None else fixed(number, decimals)
        for value, number in zip(values, numbers, strict=True)
    ]


def quantity(value: Value, units: Units, dimension: Dimension | None, unit: str = "") -> str:
    """One SI value in the file's unit, with its label."""
    (text,) = column_texts([value], units, dimension)
    return labelled(text, unit_of(units, dimension, unit)) if is_number(value) else text


def labelled(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "%") else f"{number}\N{NO-BREAK SPACE}{unit}"


def _in_words(value: Value) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else MISSING
