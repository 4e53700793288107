"""What a run was made from: its resolved spec, its inputs and the software."""

import hashlib
import json
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from wdnopt_core.hooks import GROUP
from wdnopt_core.inputs.table import Table
from wdnopt_core.inputs.walk import walk
from wdnopt_core.interfaces.solver import Solver
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.searching.turns import Turns
from wdnopt_core.spec.given import GivenDesigns
from wdnopt_core.spec.keys import Spec
from wdnopt_core.spec.named import as_written


def resolved_spec(assembly: Assembly, solver: Solver | None) -> dict[str, Any]:
    """The spec with every default and every `auto` spelt out."""
    return assembly.study.model_dump(mode="json", exclude_none=True) | {
        "objectives": [as_written(objective) for objective in assembly.context.objectives],
        "evaluator": as_written(assembly.evaluator),
        "solver": as_written(assembly.study.solver if isinstance(solver, Turns) else solver),
    }


def input_hashes(study: Spec) -> dict[str, str]:
    hashes = {table.name: table.digest for _, table in walk(study, Table) if table.name}
    for _, given in walk(study, GivenDesigns):
        if given.decisions and isinstance(given.written, str):
            hashes[given.written] = hashlib.sha256(json.dumps(given.decisions).encode()).hexdigest()
    if study.network is not None:
        hashes[study.network.source.name] = hashlib.sha256(study.network.source.data).hexdigest()
    return hashes


@cache
def versions() -> dict[str, str]:
    """Of Python, of each package that has a plugin, and of what those packages require."""
    found = {"python": platform.python_version()}
    packages = {
        point.dist.name: point.dist for point in metadata.entry_points(group=GROUP) if point.dist
    }
    for name, package in sorted(packages.items()):
        found[name] = package.version
        for requirement in package.requires or ():
            library = re.split(r"[^\w.-]", requirement, maxsplit=1)[0]
            if "extra ==" not in requirement:
                with suppress(metadata.PackageNotFoundError):
                    found[library] = metadata.version(library)
    return found
