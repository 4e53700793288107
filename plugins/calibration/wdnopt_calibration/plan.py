"""Calibration as a search sees it."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdnopt_calibration.fitting.faults import KINDS, WIDEST, Fault
from wdnopt_calibration.fitting.model import Model
from wdnopt_calibration.fitting.parameters import Parameters
from wdnopt_calibration.fitting.stages import MOST_FAULTS, Fit
from wdnopt_calibration.options import CalibrationOptions
from wdnopt_calibration.reporting.findings import findings
from wdnopt_calibration.survey import survey_of
from wdnopt_core import (
    Batch,
    Choices,
    Description,
    Designs,
    Edits,
    Floats,
    InputError,
    LeastSquaresProblem,
    Plan,
    Reals,
    Search,
    Settings,
    Site,
    Space,
)

_SIZE = Reals(np.array([-WIDEST]), np.array([WIDEST]))
_PLACES_A_BLOCK = 2**14
"""A place is two variables, since a large network has more links than one can hold."""


class CalibrationPlan(Plan):
    """The real variables of `Parameters`, and then four for each fault: its kind, place and size.

    Every variable changes the file, so each design is solved on a network of its own.
    """

    def __init__(self, problem: CalibrationOptions, site: Site) -> None:
        if len(site.problems) > 1:
            raise InputError(
                "works cannot be planned on a model while it is being fitted. Calibrate first, "
                "and give the other problems the calibrated network.inp."
            )
        if not (problem.readings or problem.new_loggers):
            raise InputError("there is nothing to do. Add `readings`, or `new_loggers: 10`.")
        self._problem, self.network = problem, site.network
        survey = survey_of(problem, site)
        self._model = Model(site, survey, Parameters(problem, site.network, survey))
        self._reals = self._model.parameters.reals
        self._most_faults = MOST_FAULTS * (problem.suspects and bool(survey.sensors))
        self._counts = len(site.network.links), len(site.network.nodes), len(survey.sensors)
        places = max(self._counts)
        slot = len(KINDS) + 1, places // _PLACES_A_BLOCK + 1, min(places, _PLACES_A_BLOCK)
        sizes = np.tile([*slot, Reals.STEPS + 1], self._most_faults)
        sizes = np.append(self._reals.space.sizes, sizes).astype(np.intp)
        self.space = Space(sizes, sizes > Reals.STEPS)
        self.layout_variables = np.arange(len(sizes))

    @property
    def is_by_file(self) -> bool:
        return self.layout_variables is not None and len(self.space) > 0

    def with_layout(self, choice: Choices) -> Plan:
        plan = copy.copy(self)
        plan.network, plan.layout_variables = self._model.site.edited(self.edits(choice)), None
        return plan

    def decode(self, choices: Choices) -> Designs:
        offsets = [model.offsets(x) for model, x in map(self._read, choices)]
        facts = {"logger_offsets": np.array(offsets)}
        return Designs(Settings.unchanged(len(choices)), np.zeros(len(choices)), facts)

    def edits(self, choice: Choices) -> Edits:
        model, x = self._read(choice)
        return model.edits(x)

    def decisions(self, choice: Choices) -> dict[str, Any]:
        """The variables, in standard deviations. The result's tables have the values themselves."""
        model, x = self._read(choice)
        z, faults = model.split(x)
        return {
            "variables": z.round(5).tolist(),
            "faults": [{"kind": f.kind, "place": f.place, "size": round(s, 5)} for f, s in faults],
        }

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        try:
            faults = [Fault(each["kind"], int(each["place"])) for each in decisions["faults"]]
            sizes = [each["size"] for each in decisions["faults"]]
            x = np.array([*decisions["variables"], *sizes], np.float64)
            return self.space.checked(self._choice(replace(self._model, faults=faults), x)[None])[0]  # type: ignore[no-any-return]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "this is not a fit of the same values. To compare a calibrated model with "
                "readings, give its network.inp as the `network`."
            ) from None

    def nearest_existing(self) -> Choices:
        return self._choice(self._model, np.zeros(len(self._reals.low)))

    def least_squares(self, search: Search) -> LeastSquaresProblem:
        if not self._model.survey.sensors:
            nothing = np.empty(0)
            return LeastSquaresProblem(
                self._reals, nothing, lambda x: nothing, lambda x: np.empty((0, 0)),
                lambda x: self.nearest_existing(),
            )  # fmt: skip
        return Fit.first(search, self._choice, self._most_faults, self._model)

    def describe(self, design: Batch, before: Batch | None) -> Description:
        return findings(self._problem, *self._read(design.choices[0]))

    def _read(self, choice: Choices) -> tuple[Model, Floats]:
        """A fault at a place that cannot have it counts as none."""
        count, network = len(self._reals.low), self._model.site.network
        sizes: dict[Fault, float] = {}
        for kind, block, rest, size in choice[count:].reshape(-1, 4).tolist():
            fault = Fault(KINDS[kind - 1], block * _PLACES_A_BLOCK + rest)
            if kind and fault.place < self._counts[kind - 1] and fault.can_be(network):
                sizes.setdefault(fault, float(_SIZE.values(np.array([size], np.int16))[0]))
        x = np.append(self._reals.values(choice[:count]), list(sizes.values()))
        return replace(self._model, faults=list(sizes)), x

    def _choice(self, model: Model, x: Floats) -> Choices:
        (z, faults), slots = model.split(x), np.zeros((self._most_faults, 4), np.int16)
        for slot, (fault, size) in zip(slots[: len(faults)], faults, strict=True):
            place = divmod(fault.place, _PLACES_A_BLOCK)
            slot[:] = KINDS.index(fault.kind) + 1, *place, _SIZE.nearest(np.array([size]))[0]
        return np.append(self._reals.nearest(z), slots)
