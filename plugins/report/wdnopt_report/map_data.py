"""An atlas as the JSON that the page's script draws."""

from typing import Any

import numpy as np

from wdnopt_core import Solution
from wdnopt_report import palette
from wdnopt_report.atlas import MOST_DEVICES, PROJECT, Atlas, Picture
from wdnopt_report.scales import MOST_IN_A_LEGEND

# Whole numbers on this grid are short, and finer than the deepest zoom.
_GRID = 1_000_000


def map_data(atlas: Atlas) -> dict[str, Any]:
    network, geometry, result = atlas.network, atlas.geometry, atlas.result
    everything = np.vstack([geometry.xy, *filter(None, geometry.bends.values())])
    low, high = everything.min(axis=0), everything.max(axis=0)
    fineness = _GRID / (float((high - low).max()) or 1.0)

    def on_grid(points: Any) -> list[int]:
        """x, y, x, y and so on, from the top left corner."""
        placed = (np.reshape(points, (-1, 2)) - (low[0], high[1])) * (fineness, -fineness)
        return list(placed.round().astype(int).ravel().tolist())

    metres, units = atlas.metres_a_unit, result.units
    return {
        "scale": metres
        and {"perPoint": metres / fineness / units.factor("length"), "unit": units.label("length")},
        "projectLayer": PROJECT,
        "frames": atlas.frames(result.best) if result.solutions else [],
        "size": ((high - low) * fineness).round().tolist(),
        "nodes": {"ids": network.node_ids, "kinds": network.node_kinds, "xy": on_grid(geometry.xy)},
        "links": {
            "ids": network.link_ids,
            "kinds": network.link_kinds,
            "ends": network.ends,
            "bends": {link: on_grid(points) for link, points in geometry.bends.items()},
        },
        "layers": [{"name": name, **vars(scale)} for name, scale in atlas.scales.items()],
        "mostInLegend": MOST_IN_A_LEGEND,
        "mostDevices": MOST_DEVICES,
        "colours": {"ink": palette.INK, "neutral": palette.NEUTRAL, "failure": palette.FAILURE},
        "designs": [_with_stages(atlas, solution) for solution in result.solutions],
        "stage": _own_stage(result.best) if result.solutions else None,
        "best": result.knee or 0,
        "baseline": result.baseline and _with_stages(atlas, result.baseline),
    }


def _own_stage(solution: Solution) -> str | None:
    """The stage that the rest of the report shows."""
    stages = reversed(solution.stages.items())
    return next((name for name, stage in stages if stage.edits == solution.edits), None)


def _with_stages(atlas: Atlas, solution: Solution) -> dict[str, Any]:
    stages = {name: _plain(atlas.picture(stage)) for name, stage in solution.stages.items()}
    return _plain(atlas.picture(solution)) | {"stages": stages}


def _plain(picture: Picture) -> dict[str, Any]:
    return vars(picture) | {"nodes": vars(picture.nodes), "links": vars(picture.links)}
