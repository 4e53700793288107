"""The usual tests of a calibration.

The British ones are those of WRc (1989), and the American ones those that the AWWA's Engineering
Computer Applications Committee proposed in 1999. WRc also lets an error be a share of the head that
is lost across the network, where that is more. That is left out, so these are on the safe side.
"""

import numpy as np

from wdnopt_calibration.survey import Survey
from wdnopt_core import Description, Figure, Floats, Sheet

_PSI = 0.70307
_PRESSURES = [
    ("WRc", "pressure within 0.5 m", 0.5, 0.85),
    ("WRc", "pressure within 0.75 m", 0.75, 0.95),
    ("WRc", "pressure within 2 m", 2.0, 1.0),
    ("AWWA, for planning", "pressure within 5 psi", 5 * _PSI, 1.0),
    ("AWWA, for design", "pressure within 2 psi", 2 * _PSI, 0.9),
]
_LARGE_FLOW = 0.1
"""Of the total demand."""


def criteria(survey: Survey, errors: Floats, demand: Floats) -> Description:
    """On the readings that were not fitted, if there are any."""
    is_checked = ~survey.is_fitted & np.isfinite(errors).any(axis=1)
    which = "the readings that were not fitted" if is_checked.any() else "all the readings"
    rows = is_checked if is_checked.any() else np.ones(len(errors), np.bool_)
    errors, flows = np.abs(errors[rows]), np.abs(survey.values[rows][:, survey.is_flow])
    allowed = flows * np.where(flows > _LARGE_FLOW * demand[rows, None], 0.05, 0.1)
    tests = [
        (source, test, errors[:, ~survey.is_flow] - most, asked)
        for source, test, most, asked in _PRESSURES
    ]
    test = "flow within 5%, or 10% for a small flow"
    tests.append(("WRc", test, errors[:, survey.is_flow] - allowed - 1e-6, 1.0))
    found = []
    for source, test, excess, asked in tests:
        if (is_read := ~np.isnan(excess)).any():
            share = float((excess[is_read] <= 0).mean())
            found.append((source, test, asked, share, share >= asked))
    names = ("source", "test", "share_asked", "share_reached", "passes")
    columns = dict(zip(names, zip(*found, strict=True), strict=True))
    title = f"Calibration criteria, on {which}"
    sheet = Sheet.of(title, columns, share_asked="fraction", share_reached="fraction")
    passed = Figure(label="Criteria met", value=f"{sum(columns['passes'])} of {len(found)}")
    return Description(figures=[passed], tables={"criteria": sheet})
