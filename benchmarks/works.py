"""Projects, vetoes, idle works and a new estate from tables, on the towns L-Town, ky7 and ky6.

python benchmarks/works.py FOLDER [--only STUDY ...] [--seeds N]

FOLDER holds towns/ky6.inp and towns/studies.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core import Result, read_network, run


def ltown_projects(studies: Path, seed: int) -> str:
    """The target is 810,000 or less, with no project under 100 m. The aim is 700,000."""
    result = run(studies / "ltown_projects.yaml", seed=seed, workers=1)
    lengths = result.best.details.tables["projects"]["length"]
    return f"{_outcome(result)}; {len(lengths)} projects, the shortest {min(lengths):.0f} m"


def ky7_veto(studies: Path, seed: int) -> str:
    """Only the nodes that no work on offer can lift may fail."""
    result = run(studies / "ky7_veto.yaml", seed=seed, workers=1)
    failing = sorted({each.element for each in result.best.margins if each.spare < 0})
    return f"{_outcome(result)}; these fail: {', '.join(failing)}"


def ltown_system(studies: Path, seed: int) -> str:
    """The network needs no work."""
    result = run(studies / "ltown_system.yaml", seed=seed, workers=1)
    tables = result.best.details.tables
    works = [tables[name] for name in ("works", "tank_works", "pump_works") if name in tables]
    return f"{_outcome(result)}; {sum(len(each['cost']) for each in works)} works"


def ky6_estate(studies: Path, seed: int) -> str:
    """The estate from two tables must give what the edited file gives."""
    spec, tables = studies / "ky6_estate.yaml", _estate_tables(studies)
    drawn = run(spec, seed=seed, workers=1)
    listed = run(spec, seed=seed, workers=1, network="../ky6.inp", conditions=tables)
    return f"from the file {_outcome(drawn)}; from tables {_outcome(listed)}"


def _estate_tables(studies: Path) -> dict[str, Any]:
    estate = read_network(studies / "ky6_estate.inp")
    nodes, links = estate.nodes, estate.links
    junctions = [
        {"id": nodes.ids[n], "elevation_m": nodes.elevation[n], "x": x, "y": y}
        for n in np.flatnonzero(np.array(nodes.tags) == "estate")
        for x, y in [nodes.xy[n]]
    ]
    mains = [
        {
            "id": links.ids[pipe],
            "from": nodes.ids[links.start[pipe]],
            "to": nodes.ids[links.end[pipe]],
            "length_m": links.length[pipe],
            "roughness": links.roughness[pipe],
        }
        for pipe in np.flatnonzero(np.array(links.tags) == "planned")
    ]
    return {"junctions": junctions, "mains": mains}


def _outcome(result: Result) -> str:
    (value,) = result.best.objectives.values()
    return f"{value:,.0f} ({result.status}, {result.evaluations:,} evaluations)"


def main() -> None:
    known = {each.__name__: each for each in (ltown_projects, ky7_veto, ltown_system, ky6_estate)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=known, default=list(known))
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    print("| study | seed | result |\n|---|---|---|")
    for name in args.only:
        for seed in range(1, args.seeds + 1):
            found = known[name](args.folder / "towns" / "studies", seed)
            print(f"| {name} | {seed} | {found} |", flush=True)


if __name__ == "__main__":
    main()
