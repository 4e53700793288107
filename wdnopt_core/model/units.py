"""Units of measure. Everything inside is SI, with pressure in metres of head."""

import re
from dataclasses import dataclass
from typing import Literal

Dimension = Literal[
    "length", "diameter", "pressure", "velocity", "flow", "volume", "time",
    "gradient", "power", "energy", "fraction", "per_length", "money",
]  # fmt: skip

FOOT = 0.3048
HOUR = 3600
DAY = 86400
_GALLON = 3.785411784e-3
# EPANET's rounded factor, so that a limit of 40 psi is 40 psi on EPANET's screen.
_PSI = FOOT / 0.4333

_LENGTHS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": FOOT, "in": 0.0254, "mi": 1609.344}
_FORCES = {"psi": _PSI, "kPa": _PSI / 6.895, "bar": _PSI / 0.068948, "MPa": _PSI / 6.895e-3}

FACTORS: dict[Dimension, dict[str, float]] = {
    "length": _LENGTHS,
    "diameter": _LENGTHS,
    "pressure": {"m": 1.0, "ft": FOOT, **_FORCES},
    "velocity": {"m/s": 1.0, "ft/s": FOOT},
    "flow": {
        "m3/s": 1.0, "m3/min": 1 / 60, "m3/h": 1 / HOUR, "m3/d": 1 / DAY,
        "L/s": 1e-3, "L/min": 1e-3 / 60, "ML/d": 1e3 / DAY,
        "cfs": FOOT**3, "gpm": _GALLON / 60, "mgd": 1e6 * _GALLON / DAY,
        "imgd": 4546.09 / DAY, "afd": 43560 * FOOT**3 / DAY,
    },
    "volume": {"m3": 1.0, "L": 1e-3, "ML": 1e3, "ft3": FOOT**3, "gal": _GALLON},
    "time": {"s": 1.0, "min": 60.0, "h": HOUR, "d": DAY},
    "gradient": {"m/m": 1.0, "m/km": 1e-3, "ft/kft": 1e-3, "%": 1e-2},
    "power": {"W": 1.0, "kW": 1e3, "hp": 745.7},
    "energy": {"J": 1.0, "kWh": 3.6e6, "MWh": 3.6e9},
    "fraction": {"%": 1e-2},
    "per_length": {"per m": 1.0, "per km": 1e-3, "per ft": 1 / FOOT},
    "money": {"": 1.0},
}  # fmt: skip

_SPELLINGS = {
    "lps": "l/s", "lpm": "l/min", "mld": "ml/d", "cms": "m3/s", "cmh": "m3/h", "cmd": "m3/d",
    "ft3/s": "cfs", "gal/min": "gpm", "fps": "ft/s", "ft/1000ft": "ft/kft", "m/1000m": "m/km",
    "meters": "m", "metres": "m", "meter": "m", "metre": "m", "mca": "m", "feet": "ft",
    "foot": "ft", "inch": "in", "inches": "in", '"': "in", "″": "in", "”": "in", "''": "in",
    "percent": "%", "sec": "s",
    "seconds": "s", "minutes": "min", "hr": "h", "hour": "h", "hours": "h", "day": "d",
    "days": "d",
}  # fmt: skip
_SI_LABELS: dict[Dimension, str] = {
    dimension: next((unit for unit, factor in units.items() if factor == 1), "")
    for dimension, units in FACTORS.items()
}


def _folded(unit: str) -> str:
    text = re.sub(r"(?:^|[\s_])per[\s_]", "/", unit.strip().casefold())
    text = re.sub(r"[\s_^]", "", text).replace("³", "3")
    text = _SPELLINGS.get(text, text)
    return "/".join(_SPELLINGS.get(part, part) for part in text.split("/"))


def find_unit(spelling: str, dimension: Dimension) -> str | None:
    """The unit's name in `FACTORS`, however it was spelt: `l_per_s` gives `L/s`."""
    wanted = _folded(spelling)
    return next((unit for unit in FACTORS[dimension] if _folded(unit) == wanted), None)


def is_unit(spelling: str) -> bool:
    return any(find_unit(spelling, dimension) for dimension in FACTORS)


def si_label(dimension: Dimension) -> str:
    """The unit in which values of this dimension are held and stored."""
    return _SI_LABELS[dimension]


def clock(seconds: float) -> str:
    """Seconds as hours and minutes, such as `18:30`."""
    minutes = round(seconds / 60)
    return f"{minutes // 60}:{minutes % 60:02d}"


def show_number(value: float) -> str:
    """A number as an engineer writes it: thousands grouped, and no noise in the decimals."""
    if abs(value) >= 1e12 or 0 < abs(value) < 1:
        return f"{value:.4g}"
    if abs(value) >= 1000:
        return f"{value:,.2f}".removesuffix(".00")
    return f"{value + 0.0:.3f}".rstrip("0").removesuffix(".")


@dataclass(frozen=True)
class Units:
    """The units of one network file: how its bare numbers are read, and figures are shown."""

    flow: str = "m3/h"
    pressure: str = "m"
    specific_gravity: float = 1.0
    currency: str = ""
    """The label of money, from the spec. No price is ever converted."""

    @property
    def metric(self) -> bool:
        return self.flow not in {"cfs", "gpm", "mgd", "imgd", "afd"}

    def label(self, dimension: Dimension) -> str:
        """The file's unit for a dimension."""
        metric, customary = {
            "length": ("m", "ft"),
            "diameter": ("mm", "in"),
            "pressure": (self.pressure, self.pressure),
            "velocity": ("m/s", "ft/s"),
            "flow": (self.flow, self.flow),
            "volume": ("m3", "ft3"),
            "time": ("h", "h"),
            "gradient": ("m/km", "ft/kft"),
            "power": ("kW", "kW"),
            "energy": ("kWh", "kWh"),
            "fraction": ("%", "%"),
            "per_length": ("per m", "per ft"),
            "money": (self.currency, self.currency),
        }[dimension]
        return metric if self.metric else customary

    def shown_in(self, dimension: Dimension) -> str:
        """The unit for a reader: the file's, except that US volumes are in gallons."""
        is_in_gallons = dimension == "volume" and self.flow in {"cfs", "gpm", "mgd", "afd"}
        return "gal" if is_in_gallons else self.label(dimension)

    def factor(self, dimension: Dimension, unit: str | None = None) -> float:
        """What one `unit` is in SI. The unit defaults to the file's own."""
        if dimension == "money":
            return 1.0
        unit = unit or self.label(dimension)
        return FACTORS[dimension][unit] / (self.specific_gravity if unit in _FORCES else 1)

    def show(self, value: float, dimension: Dimension | None, unit: str = "") -> str:
        """An SI value in the file's unit, with its label. `unit` labels what has no dimension."""
        if dimension == "money":
            unit = f"{self.currency} {unit}".strip()
        elif dimension is not None:
            unit = self.shown_in(dimension)
            value /= self.factor(dimension, unit)
        if unit == "%":
            return f"{value:.4g}%"
        return f"{show_number(value)} {unit}".strip()
