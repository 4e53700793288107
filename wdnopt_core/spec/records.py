"""The utility's table of its pipes: material, year and bursts."""

import math

import numpy as np

from wdnopt_core.inputs.table import Table
from wdnopt_core.model.network import Network, PipeRecord

_EARLIEST_YEAR, _LATEST_YEAR = 1500, 2500


def read_records(table: Table, network: Network) -> dict[str, PipeRecord]:
    """By pipe. Any of the three columns may be missing, and any cell blank."""
    if not any(map(table.has, ("material", "year", "bursts"))):
        raise table.error("it needs one of the columns `material`, `year` and `bursts`. Add one.")
    pipes = table.elements(network.links)
    materials = table.text("material") if table.has("material") else [""] * len(table)
    years, bursts = (
        table.numbers(stem, sign="not negative", blank=math.nan)
        if table.has(stem)
        else np.full(len(table), math.nan)
        for stem in ("year", "bursts")
    )
    for row in np.flatnonzero((years < _EARLIEST_YEAR) | (years > _LATEST_YEAR)).tolist():
        message = f"the year is {years[row]:g}. Write it in full, such as 1965, or leave it blank."
        raise table.error(message, row)
    records = map(PipeRecord, materials, years.tolist(), bursts.tolist())
    return {network.links.ids[pipe]: each for pipe, each in zip(pipes, records, strict=True)}
