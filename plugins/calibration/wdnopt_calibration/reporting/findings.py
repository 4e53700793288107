"""What a fit found: its values, which of them the readings tell, the suspects and new loggers."""

from typing import Any

import numpy as np
from scipy import sparse

from wdnopt_calibration.fitting.model import Model
from wdnopt_calibration.fitting.noise import noise_of, weights_of
from wdnopt_calibration.fitting.screening import Screening
from wdnopt_calibration.fitting.stages import fitted_rows
from wdnopt_calibration.options import CalibrationOptions
from wdnopt_calibration.placing import new_loggers
from wdnopt_calibration.reporting.suspects import suspects
from wdnopt_core import Description, Figure, Floats, Layer, Sheet

_TOLD = 0.5
"""A value is told if the readings take this share off its variance."""
_VALVE_CHANGE = 1.0


def findings(problem: CalibrationOptions, model: Model, x: Floats) -> Description:
    survey, described = model.survey, Description()
    if survey.sensors:
        model = model.with_states_at(x)
        solution = model.at(x, fitted_rows(survey, len(model.site.network.links)))
        if not np.isinf(solution.errors).any():
            noise = noise_of(survey, solution.errors)
            screening = Screening(solution, weights_of(solution.errors, noise))
            if problem.suspects:
                described |= suspects(solution, screening, noise)
            described |= _values(model, model.split(x)[0], screening)
    if problem.new_loggers:
        described |= new_loggers(model.site, model.edits(x), survey, problem.new_loggers)
    return described


def _values(model: Model, z: Floats, screening: Screening) -> Description:
    network, parameters, values = model.site.network, model.parameters, model.parameters.values(z)
    links, sensors = network.links, model.survey.sensors
    own = sparse.eye_array(len(z), screening.posterior.variable_count, format="csr")
    _, valves, areas, hours, loggers = parameters.split(screening.posterior.variance_removed(own))
    throttled = [fault.place for fault in model.faults if fault.kind == "valve"]
    is_shown = np.abs(values.valve_loss - links.setting[parameters.valves]) > _VALVE_CHANGE
    is_shown &= ~np.isin(parameters.valves, throttled)
    starts = np.arange(parameters.hours) * 24 / max(parameters.hours, 1)
    starts += (network.times.clock_start - network.times.pattern_start) / 3600
    tables = {
        "valve_losses": Sheet.of(
            "Valves whose loss coefficient changed",
            {
                "id": [links.ids[valve] for valve in parameters.valves[is_shown]],
                "in_file": links.setting[parameters.valves[is_shown]],
                "fitted": values.valve_loss[is_shown].round(1),
                "told": valves[is_shown].round(2),
            },
            told="fraction",
        ),
        "demand_factors": Sheet.of(
            "Factors on demand",
            {
                "of": [*parameters.areas, *(f"the time from {hour % 24:g} h" for hour in starts)],
                "factor": np.append(values.area_factor, values.hour_factor).round(3),
                "told": np.append(areas, hours).round(2),
            },
            told="fraction",
        ),
        "offsets": Sheet.of(
            "How much each logger reads too high",
            {
                "id": [sensors[logger].element for logger in parameters.loggers],
                "offset": values.offset.round(3),
                "told": loggers.round(2),
            },
            offset="pressure",
            told="fraction",
        ),
    }
    described = Description(tables={n: sheet for n, sheet in tables.items() if sheet["told"]})
    if len(parameters.pipes):
        described = _roughness(model, values.roughness, screening) | described
    return described


def _roughness(model: Model, fitted: Floats, screening: Screening) -> Description:
    network, parameters = model.site.network, model.parameters
    links, pipes, spread = network.links, parameters.pipes, parameters.spread.copy()
    spread.resize(len(pipes), screening.posterior.variable_count)
    told = screening.posterior.variance_removed(spread) / spread.power(2).sum(axis=1)
    given, fitted = (each / network.roughness_factor for each in (links.roughness[pipes], fitted))
    names, group = np.unique(parameters.groups, return_inverse=True)
    length = np.bincount(group, links.length[pipes])
    by_pipe: dict[str, Any] = {"in_file": given, "fitted": fitted, "told": told}
    by_group = {
        name: (np.bincount(group, values * links.length[pipes]) / length).round(3)
        for name, values in by_pipe.items()
    }
    by_pipe = {name: values.round(3) for name, values in by_pipe.items()}
    layers = {name: np.full(len(links), np.nan) for name in ("roughness", "roughness_told")}
    layers["roughness"][pipes], layers["roughness_told"][pipes] = by_pipe["fitted"], by_pipe["told"]
    count = f"{np.count_nonzero(told >= _TOLD):,} of {len(pipes):,}"
    return Description(
        figures=[Figure(label="Pipes whose roughness the readings tell", value=count)],
        tables={
            "roughness_groups": Sheet.of(
                "Mean roughness of each group",
                {
                    "group": names.tolist(),
                    "pipes": np.bincount(group),
                    "length": length,
                    **by_group,
                },
                length="length",
                told="fraction",
            ),
            "roughness": Sheet.of(
                "Roughness", {"id": [links.ids[p] for p in pipes], **by_pipe}, told="fraction"
            ),
        },
        link_layers={
            "roughness": Layer(values=list(layers["roughness"])),
            "roughness_told": Layer(values=list(layers["roughness_told"]), dimension="fraction"),
        },
    )
