"""What a count of failures in independent samples says of the true chance."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wdnopt_core.arrays import Bools, Floats, Ints

_TWO_SIDED, _ONE_SIDED = 1.959964, 1.644854
"""Standard normal deviates, for a confidence of 95%."""


def interval(held: ArrayLike, count: int, deviate: float = _TWO_SIDED) -> tuple[Floats, Floats]:
    """Wilson's (1927) score interval for the chance of holding."""
    share, weight = np.asarray(held) / count, deviate**2 / count
    half = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    middle = share + weight / 2
    return ((middle - half) / (1 + weight)).clip(0), ((middle + half) / (1 + weight)).clip(max=1)


def allowed_failures(count: int, reliability: float) -> int:
    """The most that leave 95% confidence in this reliability; or -1, if the samples are too few."""
    least = interval(count - np.arange(count + 1), count, _ONE_SIDED)[0]
    return int(np.count_nonzero(least >= reliability)) - 1


def least_samples(reliability: float) -> int:
    """With fewer, even no failure leaves too little confidence."""
    return math.ceil(_ONE_SIDED**2 * reliability / (1 - reliability))


def is_plain(failures: Ints, count: int, allowed_share: float, risk: float) -> Bools:
    """Whether the true share is on the same side of the allowed one, by Chernoff's bound."""
    seen, allowed = (failures / count).clip(1e-12, 1 - 1e-12), max(allowed_share, 1e-12)
    divergence = seen * np.log(seen / allowed) + (1 - seen) * np.log((1 - seen) / (1 - allowed))
    return np.asarray(count * divergence > -math.log(risk))
