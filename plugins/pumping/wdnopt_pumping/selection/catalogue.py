"""Pump models, read from a table with a row for each point of a curve."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdnopt_core import Floats, Table, Units
from wdnopt_pumping.selection.curves import Curve, most_power


@dataclass(frozen=True)
class Model:
    name: str
    head_curve: Curve
    efficiency_curve: Curve
    """Empty for the file's global efficiency."""
    cost: float = 0.0
    carbon: float = 0.0


def read_models(table: Table, units: Units) -> list[Model]:
    """From the weakest to the strongest."""
    names = table.text(next((key for key in ("id", "name") if table.has(key)), "model"))
    flow = table.numbers("flow", "flow", units, sign="not negative")
    head = table.numbers("head", "length", units, sign="not negative", blank=np.nan)
    efficiency = _efficiency(table, units)
    cost = table.numbers("cost", sign="not negative", blank=np.nan)
    carbon = np.zeros(len(table))
    if table.has("carbon"):
        carbon = table.numbers("carbon", sign="not negative", blank=np.nan)

    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        if name == "keep" or not (name or rows):
            raise table.error("this model needs a name, other than `keep`. Give it one.", row)
        # A blank name goes on with the model above.
        names[row] = name or names[row - 1]
        rows.setdefault(names[row], []).append(row)
    models = []
    for name, own in rows.items():
        own.sort(key=lambda row: flow[row])
        heads, rated = ([row for row in own if not np.isnan(a[row])] for a in (head, efficiency))
        _check_curve(table, name, heads or own, flow, head)
        if len(set(flow[rated])) < len(rated):
            raise table.error(f"model {name} has one flow twice. Keep one row.", rated[0])
        models.append(
            Model(
                name,
                tuple((float(flow[row]), float(head[row])) for row in heads),
                tuple((float(flow[r]), float(efficiency[r])) for r in rated),
                _one(table, name, "cost", cost, own),
                _one(table, name, "carbon", carbon, own),
            )
        )
    return sorted(models, key=lambda model: most_power(model.head_curve))


def _efficiency(table: Table, units: Units) -> Floats:
    if not table.has("efficiency", "fraction"):
        return np.full(len(table), np.nan)
    values = table.numbers(
        "efficiency", "fraction", units, sign="not negative", blank=np.nan, bare=1
    )
    if table.has("efficiency") and (values > 1).any():
        values /= 100
    for row in np.flatnonzero(values > 1).tolist():
        raise table.error("an efficiency cannot be over 100%. Correct it.", row)
    if 0 < (best := np.nanmax(values, initial=0)) <= 0.01:
        raise table.error(
            f"the best efficiency is {100 * best:g}%. If {best * 1e4:g}% is meant, write that.",
            int(np.nanargmax(values)),
        )
    return values


def _check_curve(table: Table, name: str, rows: list[int], flow: Floats, head: Floats) -> None:
    if not (flow[rows[-1]] > 0 and head[rows[0]] > 0):
        raise table.error(f"model {name} needs a flow and a head above zero. Add them.", rows[0])
    for before, row in pairwise(rows):
        if flow[row] == flow[before] or head[row] >= head[before]:
            message = f"the head of model {name} must fall as its flow rises. Correct this point."
            raise table.error(message, row)


def _one(table: Table, name: str, what: str, values: Floats, rows: list[int]) -> float:
    given = np.unique(values[rows][~np.isnan(values[rows])])
    if len(given) != 1:
        message = f"model {name} needs one {what}, and has {len(given)}. Give it on one row."
        raise table.error(message, rows[0])
    return float(given[0])
