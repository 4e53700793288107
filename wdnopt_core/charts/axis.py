"""Chart axes with round ticks."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from wdnopt_core.model.units import DAY, HOUR, clock

_CLOCK_STEPS = [900, 1800, HOUR, 2 * HOUR, 3 * HOUR, 4 * HOUR, 6 * HOUR, 12 * HOUR]
_MOST_CLOCK_TICKS = 8


@dataclass(frozen=True)
class Axis:
    """One axis of a chart: its label, its range and its ticks."""

    label: str
    low: float
    high: float
    ticks: list[tuple[float, str]]
    is_logarithmic: bool = False

    @staticmethod
    def linear(label: str, values: Sequence[float], count: int = 6) -> "Axis":
        """It covers the values in about `count` steps."""
        low, high = min(values, default=0.0), max(values, default=1.0)
        if high - low <= 1e-9 * max(abs(high), 1e-3):
            room = abs(high) / 10 or 1.0
            low, high = low - room, high + room
        step = _round_step(high - low, count)
        first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
        ticks = [number * step for number in range(first, last + 1)]
        return Axis(label, ticks[0], ticks[-1], list(zip(ticks, _texts(ticks, step), strict=True)))

    @staticmethod
    def logarithmic(label: str, low: float, high: float) -> "Axis":
        first, last = math.floor(math.log10(low)), math.floor(math.log10(high))
        ticks = [(tick := 10.0**power, _texts([tick], tick)[0]) for power in range(first, last + 1)]
        return Axis(label, ticks[0][0], high, ticks, is_logarithmic=True)

    @staticmethod
    def time_of_day(start: float, end: float) -> "Axis":
        """Between two times, in seconds after the first day's midnight."""
        end = max(end, start + _CLOCK_STEPS[0])
        wanted = (end - start) / _MOST_CLOCK_TICKS
        step = next((s for s in _CLOCK_STEPS if s >= wanted), math.ceil(wanted / DAY) * DAY)
        times = [n * step for n in range(math.ceil(start / step), math.floor(end / step) + 1)]

        def text(time: int) -> str:
            names_day = end - start > DAY and time % DAY == 0
            return f"Day {time // DAY + 1}" if names_day else clock(time % DAY)

        return Axis("Time of day", start, end, [(time, text(time)) for time in times])

    @staticmethod
    def rows(label: str, names: Sequence[str]) -> "Axis":
        """Named rows, the first at the top."""
        return Axis(label, len(names) - 0.5, -0.5, list(enumerate(names)))

    @property
    def has_rows(self) -> bool:
        return self.low > self.high

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _round_step(span: float, count: int) -> float:
    """The least of 1, 2, 2.5 or 5 times a power of ten that covers `span` in `count` steps."""
    power = 10.0 ** math.floor(math.log10(span / count))
    return next(m * power for m in (1, 2, 2.5, 5, 10) if m * power * count >= span * (1 - 1e-9))


def _texts(values: Sequence[float], step: float) -> list[str]:
    """Multiples of a round step, in millions where that is shorter."""
    size, suffix = (1e6, "M") if max(map(abs, values)) >= 1e6 and step >= 1e4 else (1, "")
    decimals = next(
        d for d in itertools.count() if math.isclose(round(step / size, d), step / size)
    )
    return [
        f"{value / size:z,.{decimals}f}{suffix}".replace("-", "−") if value else "0"
        for value in values
    ]
