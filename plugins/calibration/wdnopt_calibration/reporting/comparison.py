"""The model beside the readings: the objective's value, its tables, its charts and its map."""

from typing import Any

import numpy as np

from wdnopt_calibration.reporting.criteria import criteria
from wdnopt_calibration.survey import Survey
from wdnopt_core import (
    Batch,
    Context,
    Description,
    Figure,
    Floats,
    Layer,
    Sheet,
    Timeline,
)

_MOST_CHARTS = 60


class Comparison:
    """A `DetailedScore`. It solves each time of the readings again, on the design's own network."""

    def __init__(self, survey: Survey, context: Context) -> None:
        self._survey, self._network, self.extra_cases = survey, context.network, len(survey.times)
        self._context = context
        self._solve: Any = None
        self._last: tuple[object, Floats, Floats] | None = None

    def __call__(self, batch: Batch) -> Floats:
        survey = self._survey
        if not survey.sensors:
            return np.zeros(len(batch))
        errors = self._predicted(batch)[0] - survey.values
        return _root_mean_square(errors[:, survey.is_fitted][..., ~survey.is_flow], axis=(1, 2))

    def layers(self, design: Batch) -> Description:
        survey, errors = self._survey, np.full(len(self._network.nodes), np.nan)
        if survey.is_flow.all():
            return Description()
        found = self._predicted(design)[0][0] - survey.values
        errors[survey.places[~survey.is_flow]] = np.nanmean(found, axis=0)[~survey.is_flow]
        layer = Layer(dimension="pressure", values=list(errors.round(3)))
        return Description(node_layers={"mean_error": layer})

    def describe(self, design: Batch) -> Description:
        survey = self._survey
        if not survey.sensors:
            return Description()
        predicted, demand = (each[0] for each in self._predicted(design))
        errors, figures = predicted - survey.values, []
        if not survey.is_fitted.all() and not survey.is_flow.all():
            later = _root_mean_square(errors[~survey.is_fitted][:, ~survey.is_flow])
            label = "Error of the readings that were not fitted"
            figures.append(Figure(label=label, value=round(float(later), 4), dimension="pressure"))
        tables = {
            "loggers": self._sensors(errors, is_flow=False),
            "meters": self._sensors(errors, is_flow=True),
        }
        return Description(
            figures=figures,
            tables={name: sheet for name, sheet in tables.items() if sheet["id"]},
            timelines=self._charts(predicted, errors),
        ) | criteria(survey, errors, demand)

    def _predicted(self, batch: Batch) -> tuple[Floats, Floats]:
        """By candidate and time: each sensor's value, and the total demand."""
        survey = self._survey
        if self._last is None or self._last[0] is not batch.solved:
            if self._solve is None:
                driver = survey.on(self._network).driver
                loading = driver.loading(self._network, np.arange(len(survey.times)))
                self._solve = self._context.simulator(loading)
            solved = self._solve(batch)
            predicted = survey.predicted(solved)
            predicted[~solved.hydraulics.converged] = np.inf
            if (offsets := batch.facts.get("logger_offsets")) is not None:
                predicted += offsets[:, None]
            self._last = batch.solved, predicted, solved.hydraulics.total_demand
        return self._last[1:]

    def _sensors(self, errors: Floats, *, is_flow: bool) -> Sheet:
        survey, own = self._survey, self._survey.is_flow == is_flow
        errors = errors[:, own]
        columns = {
            "mean_error": np.nanmean(errors, axis=0),
            "error_fitted": _root_mean_square(errors[survey.is_fitted], axis=0),
            "error_not_fitted": _root_mean_square(errors[~survey.is_fitted], axis=0),
            "worst_error": np.nanmax(np.abs(errors), axis=0, initial=0),
        }
        if survey.is_fitted.all():
            del columns["error_not_fitted"]
        first = {
            "id": [survey.sensors[n].element for n in np.flatnonzero(own)],
            "readings": np.isfinite(errors).sum(axis=0),
        }
        dimensions: dict[str, Any] = dict.fromkeys(columns, "flow" if is_flow else "pressure")
        title = f"{'Meters' if is_flow else 'Loggers'}: the model less the readings"
        return Sheet.of(title, first | columns, **dimensions)

    def _charts(self, predicted: Floats, errors: Floats) -> list[Timeline]:
        """Of very many sensors, those that fit worst for their range."""
        survey = self._survey
        badness = _root_mean_square(errors, axis=0) / (np.nanstd(survey.values, axis=0) + 1e-9)
        times = (survey.times + self._network.times.clock_start).tolist()
        charts = []
        for number in sorted(np.argsort(-badness)[:_MOST_CHARTS]) if len(times) > 1 else ():
            element, measure = survey.sensors[number]
            pairs = ("model", predicted), (f"readings of {element}", survey.values)
            charts.append(
                Timeline(
                    title=f"{measure.capitalize()} {'in' if measure == 'flow' else 'at'} {element}",
                    style="lines",
                    times=times,
                    series={
                        name: list(v[:, number].round(6 if measure == "flow" else 3))
                        for name, v in pairs
                    },
                    dimension="length"
                    if measure == "head"
                    else "flow"
                    if measure == "flow"
                    else "pressure",
                )
            )
        return charts


def _root_mean_square(errors: Floats, axis: int | tuple[int, ...] | None = None) -> Floats:
    """Over the readings that there are; 0 with none."""
    count = np.maximum((~np.isnan(errors)).sum(axis=axis), 1)
    return np.asarray(np.sqrt(np.nansum(errors**2, axis=axis) / count))
