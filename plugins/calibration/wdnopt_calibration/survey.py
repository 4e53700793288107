"""A study's readings: those that the model is compared with, and those that drive it."""

from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_calibration.driving import Driver
from wdnopt_calibration.options import CalibrationOptions, Measure
from wdnopt_calibration.readings.alignment import aligned
from wdnopt_calibration.readings.series import Series, read_series
from wdnopt_core import (
    Batch,
    Bools,
    Floats,
    InputError,
    Ints,
    Network,
    Site,
    listing,
    under,
)

_MOST_TIMES, _LEAST_TIMES, _MOST_VALUES = 400, 24, 2_000_000
"""Times that are compared; and times × links, which lowers that for a large network."""
_surveys: WeakKeyDictionary[Network, tuple[CalibrationOptions, "Survey"]] = WeakKeyDictionary()


class Sensor(NamedTuple):
    element: str
    measure: Measure


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays are by time and sensor. `driver` gives the steady state at each time."""

    sensors: list[Sensor]
    times: Floats
    values: Floats
    """NaN where there is no reading."""
    is_fitted: Bools
    """By time."""
    is_flow: Bools
    """By sensor."""
    places: Ints
    """By sensor: its node, or its link if it measures flow."""
    datum: Floats
    """By sensor: the head at which it reads 0."""
    driver: Driver

    def on(self, network: Network) -> "Survey":
        """With the states of pumps and valves that suit these fitted values."""
        driver = self.driver.with_states_for(network, self.values, self.predicted)
        return replace(self, driver=driver)

    def predicted(self, solved: Batch) -> Floats:
        """Shape (candidates, the batch's times, sensors)."""
        hydraulics, found = (
            solved.hydraulics,
            np.empty((*solved.hydraulics.time.shape, len(self.sensors))),
        )
        found[..., self.is_flow] = hydraulics.flow_in(self.places[self.is_flow])
        found[..., ~self.is_flow] = hydraulics.head_at(self.places[~self.is_flow])
        return found - self.datum


def survey_of(problem: CalibrationOptions, site: Site) -> Survey:
    """It is read once for a study, since the plan and each candidate's objective all need it."""
    known = _surveys.get(site.network)
    if known is None or known[0] is not problem:
        known = _surveys[site.network] = problem, _read(problem, site)
    return known[1]


def _read(problem: CalibrationOptions, site: Site) -> Survey:
    network, series = site.network, list[Series]()
    for number, readings in enumerate(problem.readings):
        with under("readings", number):
            series += read_series(readings, network)
    names = [f"{each.measure} at {each.element}" for each in series]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        message = f"these are given twice: {listing(twice)}. Join them, or `ignore` one."
        raise InputError(message, place=("readings",))
    most = int(np.clip(_MOST_VALUES // len(network.links), _LEAST_TIMES, _MOST_TIMES))
    found = aligned(series, problem.start, network.times.clock_start, most)
    if found.spikes:
        words = (
            "reading is a spike, and was" if found.spikes == 1 else "readings are spikes, and were"
        )
        site.note(f"{found.spikes:,} {words} left out.")
    is_compared = np.array([_is_compared(each, network) for each in series], np.bool_)
    is_empty = np.asarray(np.isnan(found.values).all(axis=0))
    if empty := [name for name, has_none in zip(names, is_empty, strict=True) if has_none]:
        site.note(f"These have no reading at the times that are compared: {listing(empty)}.")
    is_compared &= ~is_empty
    until = problem.fit_until.si(network.units) if problem.fit_until else np.inf
    is_fitted = found.times < until
    if series and not np.isfinite(found.values[is_fitted][:, is_compared]).any():
        raise InputError(
            "there is no reading of flow, or of pressure or head at a junction, to fit"
            f"{' before `fit_until`' * bool(problem.fit_until)}. Add some.",
            place=("readings",),
        )
    sensors = [Sensor(series[n].element, series[n].measure) for n in np.flatnonzero(is_compared)]
    is_flow = np.array([each.measure == "flow" for each in sensors], np.bool_)
    elements = [network.links if flow else network.nodes for flow in is_flow]
    places = np.array([e.index(s.element) for e, s in zip(elements, sensors, strict=True)], np.intp)
    datum = [
        network.nodes.elevation[place] if sensor.measure == "pressure" else 0.0
        for sensor, place in zip(sensors, places, strict=True)
    ]
    driver = Driver(site, found.times, series, found.values)
    return Survey(
        sensors, found.times, found.values[:, is_compared], is_fitted, is_flow, places,
        np.array(datum), driver,
    )  # fmt: skip


def _is_compared(series: Series, network: Network) -> bool:
    """A tank or a source is held at what was measured there, so it has no error."""
    if series.measure in ("pressure", "head"):
        return bool(network.nodes.is_junction[network.nodes.index(series.element)])
    return series.measure == "flow"
