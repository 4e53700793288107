"""Head loss in pipes, as EPANET computes it (EPANET 2.2 manual, chapter 12)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Floats
from wdnopt_core.model.units import FOOT

_GRAVITY = 32.2 * FOOT
_LAMINAR_END = 2000.0
_TURBULENT_START = 4000.0


@dataclass(frozen=True)
class HeadLoss:
    """A head-loss formula with its constants.

    Roughness is the Hazen-Williams C, the Darcy-Weisbach height in metres, or Manning's n.
    """

    formula: Literal["hazen_williams", "darcy_weisbach", "chezy_manning"] = "hazen_williams"
    coefficient: float = 4.727 * FOOT ** (4.871 - 3 * 1.852)
    flow_exponent: float = 1.852
    diameter_exponent: float = 4.871
    viscosity: float = 1.1e-5 * FOOT**2
    flow_scale: float = 1.0
    """EPANET rounds its flow factors, so its formulas see each true flow times this."""

    @property
    def exponent(self) -> float:
        """The n in h = r Q^n."""
        return self.flow_exponent if self.formula == "hazen_williams" else 2.0

    def resistance(self, length: ArrayLike, diameter: ArrayLike, roughness: ArrayLike) -> Floats:
        """The r in h = r Q^n, for true flows. Darcy-Weisbach's still lacks the friction factor."""
        length, d, c = (np.asarray(x, dtype=np.float64) for x in (length, diameter, roughness))
        if self.formula == "hazen_williams":
            r = self.coefficient / (c**self.flow_exponent * d**self.diameter_exponent)
        elif self.formula == "darcy_weisbach":
            r = 8 / (_GRAVITY * np.pi**2 * d**5)
        else:
            r = (4 * c / (1.49 * np.pi * d**2)) ** 2 * (d / 4) ** -1.333 * FOOT ** (1.333 - 2)
        return np.asarray(r * length * self.flow_scale**self.exponent)

    def minor_resistance(self, diameter: ArrayLike, minor_loss: ArrayLike) -> Floats:
        """The m in h = m Q², for true flows."""
        d, k = np.asarray(diameter, dtype=np.float64), np.asarray(minor_loss, dtype=np.float64)
        return np.asarray(0.02517 / FOOT * self.flow_scale**2 * k / d**4)

    def loss(
        self,
        flow: ArrayLike,
        length: ArrayLike,
        diameter: ArrayLike,
        roughness: ArrayLike,
        minor_loss: ArrayLike = 0.0,
    ) -> Floats:
        """Head lost along pipes, with the sign of the flow. The arguments broadcast."""
        q = np.abs(np.asarray(flow, dtype=np.float64))
        friction = self.resistance(length, diameter, roughness) * q**self.exponent
        if self.formula == "darcy_weisbach":
            d = np.asarray(diameter, dtype=np.float64)
            reynolds = np.maximum(4 * q * self.flow_scale / (np.pi * d * self.viscosity), 1e-30)
            friction = friction * _friction_factor(reynolds, np.asarray(roughness) / d)
        minor = self.minor_resistance(diameter, minor_loss) * q**2
        return np.asarray(np.sign(flow) * (friction + minor))


def _friction_factor(reynolds: Floats, relative_roughness: Floats) -> Floats:
    """64/Re when laminar, Swamee-Jain when turbulent, and between them a cubic that joins both."""
    viscous = 5.74 / np.maximum(reynolds, _TURBULENT_START) ** 0.9
    argument = relative_roughness / 3.7 + viscous
    turbulent = 0.25 / np.log10(argument) ** 2

    # Hermite's cubic over t in [0, 1], from each end's value and slope.
    t = np.clip(reynolds / _LAMINAR_END - 1, 0, 1)
    laminar_end = 64 / _LAMINAR_END
    turbulent_slope = 0.9 * turbulent * viscous / (argument * np.log(argument))
    transition = (
        (1 - t) ** 2 * (1 + t) * laminar_end
        + t**2 * (3 - 2 * t) * turbulent
        + t**2 * (t - 1) * turbulent_slope
    )
    return np.asarray(np.where(reynolds <= _LAMINAR_END, 64 / reynolds, transition))
