"""Sizes and their prices, read from a table."""

from dataclasses import dataclass

import numpy as np

from wdnopt_core import Floats, Links, Network, Table

_LARGEST_SANE_DIAMETER = 20.0
_LEAST_SANE_DIAMETER = 0.003


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Sorted by diameter. Two rows may share one if their roughness differs, as materials do."""

    table: Table
    diameter: Floats
    roughness: Floats
    """NaN where a pipe keeps the file's."""
    price: Floats
    carbon: Floats
    """In kg a metre; 0 where the table has none."""

    @staticmethod
    def read(table: Table, network: Network, action: str = "build") -> "Catalogue":
        units = network.units
        diameter = table.numbers("diameter", "diameter", units, sign="positive").round(12)
        price = table.numbers("cost", "per_length", units, sign="not negative")
        column = "replace_cost" if action in ("renew", "upsize") else f"{action}_cost"
        if table.has(column, "per_length"):
            own = table.numbers(column, "per_length", units, sign="not negative", blank=np.nan)
            price = np.where(np.isnan(own), price, own)
        roughness = np.full(len(table), np.nan)
        if table.has("roughness", "diameter"):
            is_height = network.head_loss.formula == "darcy_weisbach"
            roughness = table.numbers(
                "roughness", "diameter" if is_height else None, units,
                sign="positive", blank=np.nan, bare=network.roughness_factor,
            )  # fmt: skip
        carbon = np.zeros(len(table))
        if table.has("carbon", "per_length"):
            carbon = table.numbers("carbon", "per_length", units, sign="not negative")
        _check(table, diameter, roughness, network)
        order = np.lexsort((price, diameter))
        return Catalogue(table, diameter[order], roughness[order], price[order], carbon[order])

    def next_size_up(self, diameter: float, pipe: str, network: Network) -> int:
        row = int(np.searchsorted(self.diameter, diameter - Links.SAME_DIAMETER))
        if row == len(self.diameter):
            size = network.units.show(diameter, "diameter")
            raise self.table.error(f"it has no size as large as pipe {pipe}'s {size}. Add a row.")
        return row


def _check(table: Table, diameter: Floats, roughness: Floats, network: Network) -> None:
    seen = set()
    for row, (size, rough) in enumerate(zip(diameter.tolist(), roughness.tolist(), strict=True)):
        shown = network.units.show(size, "diameter")
        if not _LEAST_SANE_DIAMETER <= size <= _LARGEST_SANE_DIAMETER:
            raise table.error(
                f"a diameter of {shown} cannot be right. Check the unit in the header.", row
            )
        if (size, str(rough)) in seen:
            raise table.error(f"the diameter {shown} is listed twice. Keep one row.", row)
        seen.add((size, str(rough)))
        if fix := roughness_fault(rough, size, network):
            raise table.error(fix, row)


def roughness_fault(roughness: float, diameter: float, network: Network) -> str | None:
    """Catches a roughness that was meant for another head-loss formula."""
    formula = network.head_loss.formula
    wrong, kind = {
        "hazen_williams": (roughness < 10, "a Hazen-Williams C, such as 130"),
        "darcy_weisbach": (
            roughness > min(diameter / 2, 0.03) or roughness / network.roughness_factor >= 60,
            "a Darcy-Weisbach height, such as 0.1",
        ),
        "chezy_manning": (roughness > 1, "Manning's n, such as 0.011"),
    }[formula]
    shown = roughness / network.roughness_factor
    return (
        f"the roughness {shown:g} does not suit this network, which needs {kind}."
        if wrong
        else None
    )
