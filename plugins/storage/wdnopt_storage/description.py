"""What the result shows of the tanks: the works, and how each tank is used."""

import numpy as np

from wdnopt_core import Batch, Choices, Description, Figure, Sheet
from wdnopt_storage.volumes import Volumes
from wdnopt_storage.works import Building, Enlargement

_COLUMNS = ("tank", "action", "at", "volume", "old_diameter", "diameter", "floor", "riser", "cost")


def describe(chosen: list[tuple[Enlargement | Building, Choices]], design: Batch) -> Description:
    rows = [
        {
            "tank": work.name,
            "volume": work.volumes.size[values[0]],
            "diameter": float(work.diameter(values)),
            "cost": float(work.cost(values)),
            **work.row(values),
        }
        for work, values in chosen
    ]
    tables = {}
    if rows:
        used = [name for name in _COLUMNS if any(name in row for row in rows)]
        tables["tank_works"] = Sheet.of(
            "Tanks to enlarge or build",
            {name: [row.get(name) for row in rows] for name in used},
            ("volume", "cost"),
            volume="volume", old_diameter="length", diameter="length",
            floor="length", riser="diameter", cost="money",
        )  # fmt: skip
    if design.hydraulics.converged[0]:
        tables["storage"] = _storage(design)
    added = sum(row["volume"] for row in rows)
    return Description(
        figures=[Figure(label="Storage added", value=added, dimension="volume")], tables=tables
    )


def _storage(design: Batch) -> Sheet:
    volumes, network = Volumes(design), design.network
    built = np.flatnonzero(volumes.is_built[0])
    columns = {
        "tank": [network.nodes.ids[network.tanks[tank].node] for tank in built],
        "most_held": volumes.held[0].max(axis=0)[built],
        "reserve": volumes.reserve[0].min(axis=0)[built],
        "turnover_a_day": volumes.turnover[0, built],
    }
    return Sheet.of(
        "Use of the tanks", columns, most_held="volume", reserve="volume", turnover_a_day="fraction"
    )
