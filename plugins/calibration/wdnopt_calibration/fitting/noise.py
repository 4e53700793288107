"""How much each reading counts, from the errors that are left. So the user tunes no weight."""

import numpy as np

from wdnopt_calibration.survey import Survey
from wdnopt_core import Floats

_LEAST_HEAD, _LEAST_FLOW_SHARE, _LEAST_FLOW = 0.01, 0.005, 1e-5
_HUBER = 3.0
"""In standard deviations. A larger error counts by its size, and not by its square."""
_MOST_CORRELATION = 0.6


def noise_of(survey: Survey, errors: Floats) -> Floats:
    """By sensor: a standard deviation. Pressure loggers share one, and each meter has its own.

    It is widened where errors persist from one time to the next, since those tell less.
    """
    noise = np.empty(len(survey.sensors))
    pools = [np.flatnonzero(~survey.is_flow), *np.flatnonzero(survey.is_flow)[:, None]]
    for pool in (each for each in pools if len(each)):
        own, least = errors[:, pool], _LEAST_HEAD
        if survey.is_flow[pool[0]]:
            least = _LEAST_FLOW_SHARE * np.nanmean(np.abs(survey.values[:, pool])) + _LEAST_FLOW
        if not np.isfinite(own).any():
            noise[pool] = 10 * least
            continue
        # A few gross errors must not make all the others count for nothing.
        most = _HUBER * np.nanquantile(np.abs(own), 0.9) + least
        own = own.clip(-most, most)
        variance, lagged = np.nanmean(own**2), own[1:] * own[:-1]
        correlation = np.nanmean(lagged) / (variance + 1e-30) if np.isfinite(lagged).any() else 0
        correlation = np.clip(correlation, 0, _MOST_CORRELATION)
        noise[pool] = max(np.sqrt(variance * (1 + correlation) / (1 - correlation)), least)
    return noise


def weights_of(errors: Floats, noise: Floats) -> Floats:
    """By time and sensor: what multiplies each error. It is 0 where there is no reading."""
    outlying = np.maximum(np.abs(errors) / (_HUBER * noise), 1)
    return np.asarray(np.nan_to_num(1 / (noise * np.sqrt(outlying))))
