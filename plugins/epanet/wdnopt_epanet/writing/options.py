"""Writing [OPTIONS]: how much is drawn, and damping. What is replaced stays as a comment."""

from wdnopt_core import InputError, PressureDemand, Units
from wdnopt_epanet.document import Document, as_written, number

_LEAST_RANGE = 0.1
"""Between the minimum and the required pressure, in whatever unit the file has."""
_DAMPING = {"DAMPLIMIT": 0.1, "TRIALS": 200.0}


def demand_multiplier(document: Document) -> float:
    rows = (row for _, row in document.rows("OPTIONS")[::-1] if _is_multiplier(row))
    return next((float(row[2]) for row in rows), 1.0)


def scale_demand(document: Document, factor: float) -> None:
    if not factor > 0:
        raise InputError(f"a demand factor must be above 0, and this one is {factor:g}.")
    own = demand_multiplier(document)
    for line, row in document.rows("OPTIONS"):
        if _is_multiplier(row):
            line.comment_out()
    document.append("OPTIONS", [["Demand", "Multiplier", number(own * factor)]])


def set_pressure_demand(document: Document, demand: PressureDemand, units: Units) -> None:
    unit = units.factor("pressure")
    minimum, required = as_written(demand.minimum / unit), demand.required / unit
    if minimum < 0 or required - minimum < _LEAST_RANGE - 1e-9:
        raise InputError(
            "EPANET needs a minimum pressure of 0 or more, and a required pressure at least "
            f"{_LEAST_RANGE} {units.pressure} above it. Raise the required pressure."
        )
    if as_written(required) - minimum < _LEAST_RANGE:
        required += 1e-8
    for line, row in document.rows("OPTIONS"):
        if _key(row).startswith(("DEMA MODE", "MINI", "REQU", "PRES EXPO")):
            line.comment_out()
    rows = [
        ["Demand", "Model", "PDA"],
        ["Minimum", "Pressure", number(minimum)],
        ["Required", "Pressure", number(required)],
        ["Pressure", "Exponent", number(demand.exponent)],
    ]
    document.append("OPTIONS", rows)


def set_damping(document: Document) -> None:
    """A file that already asks for more keeps its own value."""
    wanted = dict(_DAMPING)
    for line, row in document.rows("OPTIONS"):
        for name in (each for each in wanted if each[:4] == row[0].upper()[:4] and row[1:]):
            wanted[name] = max(wanted[name], float(row[1]))
            line.comment_out()
    document.append("OPTIONS", [[name.title(), number(value)] for name, value in wanted.items()])


def _is_multiplier(row: list[str]) -> bool:
    return len(row) > 2 and _key(row).startswith("DEMA") and _key(row) != "DEMA MODE"


def _key(row: list[str]) -> str:
    return " ".join(word[:4].upper() for word in row[:2])
