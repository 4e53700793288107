"""The table of projects."""

import math
from collections import Counter
from typing import NamedTuple

from wdnopt_core import Description, Figure, Network, Sheet
from wdnopt_sizing.projects.grouping import Project
from wdnopt_sizing.variables import Outcome


class NamedProject(NamedTuple):
    name: str
    variables: Project
    works: dict[int, Outcome]
    """By pipe."""
    length: float
    cost: float


def named_project(
    network: Network, works: dict[int, Outcome], variables: Project, fixed_cost: float
) -> NamedProject:
    """Its name is its main action and two of its ends, such as "Upsize n12 to n45"."""
    links = network.links
    meeting = Counter(int(end[pipe]) for pipe in works for end in (links.start, links.end))
    first, last = (network.nodes.ids[node] for node in sorted(meeting, key=meeting.__getitem__)[:2])
    action = max(works.values(), key=lambda outcome: outcome.cost).action
    return NamedProject(
        f"{action.capitalize()} {first} to {last}",
        variables,
        works,
        math.fsum(links.length[pipe] for pipe in works),
        math.fsum(outcome.cost for outcome in works.values()) + fixed_cost,
    )


def with_projects(bill: Description, network: Network, projects: list[NamedProject]) -> Description:
    """Adds the table "projects", and the column `project` to the works."""
    ids, works = network.links.ids, bill.tables["works"]
    number_of = {ids[pipe]: n for n, each in enumerate(projects, 1) for pipe in each.works}
    works = works.with_columns(project=[number_of[name] for name in works["id"]])
    table = Sheet.of(
        "Projects",
        {
            "project": range(1, len(projects) + 1),
            "name": [each.name for each in projects],
            "pipes": [", ".join(ids[pipe] for pipe in each.works) for each in projects],
            "diameter": [max(o.diameter for o in each.works.values()) for each in projects],
            "length": [each.length for each in projects],
            "cost": [each.cost for each in projects],
        },
        ("length", "cost"),
        diameter="diameter",
        length="length",
        cost="money",
    )
    count = Figure(label="Projects", value=len(projects))
    own = Description(figures=[count], tables={"projects": table})
    return own | bill | Description(tables={"works": works})
