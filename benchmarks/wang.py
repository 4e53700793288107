"""The design problems of Wang, Guidolin, Savić and Kapelan (2015), as plain specs."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core import Floats, Network, read_network

NAMES = ("TLN", "TRN", "NYT", "BLA", "HAN", "GOY", "MOD", "BIN", "EXN")

Spec = dict[str, Any]


def spec(name: str, data_folder: str | Path, front: bool = True) -> Spec:
    """Cost against network resilience; or, without `front`, least cost."""
    folder = Path(data_folder) / "wang2015"
    facts = json.loads((folder / "problems.json").read_text())[name]
    path = folder / f"{name}.inp"
    parts = _OWN_PARTS.get(name, _new_pipes)(facts, read_network(path))
    resilience = {"type": "network_resilience"}
    if name == "EXN":
        # The reference asks 20 m of node 1107 in the index, though not as a limit.
        resilience["required_pressure"] = f"{facts['minPressure']} m"
    return {
        "network": str(path),
        "objectives": ["cost", resilience] if front else ["cost"],
        **parts,
        "problem": {"type": "pipe_sizing", **parts["problem"]},
    }


def reference_front(name: str, data_folder: str | Path) -> Floats:
    """The best known front, as cost and minus the resilience."""
    points = np.loadtxt(Path(data_folder) / "wang2015" / f"{name}.reference")
    return np.asarray(points * [1e6, 1])


def _rows(**columns: Any) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _catalogue(facts: Spec, prices: str = "unitCost", per: str = "m") -> list[dict[str, Any]]:
    columns = {
        f"diameter_{facts['diameterUnit']}": facts["diameterList"],
        f"cost_per_{per}": facts[prices],
    }
    if "roughnessList" in facts:
        columns["roughness_mm"] = facts["roughnessList"]
    return _rows(**columns)


def _by_junction(network: Network, column: str, values: list[float]) -> list[dict[str, Any]]:
    return _rows(id=network.nodes.ids[: len(values)], **{column: values})


def _new_pipes(facts: Spec, network: Network) -> Spec:
    problem: Spec = {"catalogue": _catalogue(facts)}
    if "flexiblePipeIndex" in facts:
        problem["pipes"] = [network.links.ids[index - 1] for index in facts["flexiblePipeIndex"]]
        problem["count_fixed_pipes"] = True
    limits: list[Spec] = [{"type": "min_pressure", "value": f"{facts['minPressure']} m"}]
    if "maxPressure" in facts:
        table = _by_junction(network, "max_pressure_m", facts["maxPressure"])
        limits.append({"type": "max_pressure", "table": table})
        limits.append({"type": "max_velocity", "value": f"{facts['maxVelocity']} m/s"})
    return {"problem": problem, "constraints": limits}


def _new_york(facts: Spec, network: Network) -> Spec:
    """The file holds a placeholder beside each tunnel."""
    parallel = {"pipes": network.links.ids[facts["nvars"] :], "actions": ["omit", "build"]}
    heads = _by_junction(network, "min_head_ft", facts["minHead"])
    return {
        "problem": {"catalogue": _catalogue(facts, per="ft"), "works": [parallel]},
        "constraints": [{"type": "min_head", "table": heads}],
    }


def _two_reservoirs(facts: Spec, network: Network) -> Spec:
    """Three old pipes, then six that stay, five new ones and three unused placeholders."""
    ids = network.links.ids
    catalogue = [size | {"roughness": 120} for size in _catalogue(facts, "newPipeUnitCost")]
    works: list[Spec] = [{"pipes": ids[14:], "actions": ["omit"]}]
    for pipe, price in zip(ids, facts["cleanPipeUnitCost"], strict=False):
        clean = {"roughness": 120, "cost": f"{price} per m"}
        works.append({"pipes": [pipe], "actions": ["leave", "clean", "duplicate"], "clean": clean})
    cases = []
    for case in (1, 2, 3):
        pressures = _by_junction(network, "min_pressure_m", facts[f"minPressure{case}"])
        cases.append(
            {
                "demands": _by_junction(network, "demand_l_per_s", facts[f"demand{case}"]),
                "constraints": [{"type": "min_pressure", "table": pressures}],
            }
        )
    return {
        "problem": {"catalogue": catalogue, "pipes": ids[9:14], "works": works},
        "loading": cases,
    }


def _exeter(facts: Spec, network: Network) -> Spec:
    """The file holds the possible duplicates, closed. Those under major roads cost more."""
    minor = {"pipes": {"pattern": "dup*"}, "catalogue": _catalogue(facts, "unitCostMinorRoad")}
    under_major_roads = [pipe for pipe in facts["majorRoadID"] if pipe in network.links]
    major = {"pipes": under_major_roads, "catalogue": _catalogue(facts, "unitCostMajorRoad")}
    nodes = {"with_demand": True, "exclude": ["1107"]}
    return {
        "problem": {"works": [work | {"actions": ["omit", "build"]} for work in (minor, major)]},
        "constraints": [
            {"type": "min_pressure", "value": f"{facts['minPressure']} m", "nodes": nodes}
        ],
    }


_OWN_PARTS = {"TRN": _two_reservoirs, "NYT": _new_york, "EXN": _exeter}
