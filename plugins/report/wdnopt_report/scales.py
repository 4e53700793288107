"""Classes of values, each with a colour and a legend text."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core import Axis
from wdnopt_report import palette
from wdnopt_report.wording import decimals_for, fixed, natural_order

MOST_IN_A_LEGEND = 16
_RANGES = 8
_OWN_COLOURS = {
    "leave": palette.NEUTRAL,
    "omit": palette.NEUTRAL,
    "passes": palette.ACCENT,
    "fails": palette.FAILURE,
}


@dataclass(frozen=True)
class Scale:
    title: str
    unit: str
    labels: list[str]
    colours: list[str]
    breaks: list[float]
    """Where each class but the first begins. A category's value is its place among the labels."""
    categorical: bool = False

    def class_of(self, value: float) -> int:
        return bisect.bisect_right(self.breaks, value)


def sizes(title: str, unit: str, values: Sequence[float]) -> Scale:
    """A class for each size; or, if there are too many, for each run of sizes."""
    distinct = np.unique(values)
    count = len(distinct) if len(distinct) <= MOST_IN_A_LEGEND else _RANGES
    runs = [run.tolist() for run in np.array_split(distinct, count)]
    labels = [
        " to ".join(
            fixed(size, decimals_for([size], measured=True)) for size in sorted({run[0], run[-1]})
        )
        for run in runs
    ]
    breaks = [(below[-1] + above[0]) / 2 for below, above in itertools.pairwise(runs)]
    return Scale(title, unit, labels, palette.ramp(count), breaks)


def ranges(title: str, unit: str, values: Sequence[float]) -> Scale:
    """Round ranges over the bulk of the values, with open ends for the outliers."""
    low, high = np.percentile(values or [0.0], [2, 98]).tolist()
    if high - low <= 1e-9 * max(abs(high), 1e-3):
        low, high = low - 1, high + 1
    ticks = Axis.linear("", [low, high], _RANGES).ticks[1:-1]
    texts = [text for _, text in ticks]
    between = [f"{below} to {above}" for below, above in itertools.pairwise(texts)]
    labels = [f"under {texts[0]}", *between, f"{texts[-1]} and over"]
    # 3 × 0.1 is a little over 0.3, which would put 0.3 in the class below.
    breaks = [float(f"{each:.12g}") for each, _ in ticks]
    return Scale(title, unit, labels, palette.ramp(len(labels)), breaks)


def categories(title: str, names: Iterable[str], touching: Iterable[tuple[str, str]]) -> Scale:
    """When colours must repeat, categories that touch get different ones."""
    labels = sorted(set(names), key=natural_order)
    neighbours = defaultdict(set)
    for one, other in touching:
        neighbours[one].add(other)
        neighbours[other].add(one)
    colours = dict(_OWN_COLOURS)
    for number, label in enumerate(each for each in labels if each not in _OWN_COLOURS):
        taken = {colours.get(other) for other in neighbours[label]}
        choices = [palette.category(number + turn) for turn in range(len(palette.CATEGORIES))]
        colours[label] = next((each for each in choices if each not in taken), choices[0])
    breaks = [place - 0.5 for place in range(1, len(labels))]
    return Scale(title, "", labels, [colours[label] for label in labels], breaks, categorical=True)


def numbered(title: str, names: Iterable[str]) -> Scale:
    """All in one colour, since the map tells them apart by their numbers."""
    scale = categories(title, names, ())
    return replace(scale, colours=[palette.category(1)] * len(scale.labels))
