"""A spec that runs as written, fitted to one network, from what the installed problems offer."""

import json
import textwrap

from wdnopt_core.cli.inspection import peak_pressure
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.problem import Problem, StartingSpec
from wdnopt_core.model.network import Network
from wdnopt_core.registry import installed

_SPEC = """\
# A study of {name}, to {job}.
# `wdnopt check` validates this file, and `wdnopt run` optimises.
version: 1
network: {path}

{keys}
budget: {{seconds: 30}}       # and/or evaluations; with neither, until progress stalls
seed: 1
"""


def starting_specs(network: Network) -> list[StartingSpec]:
    """What the problems offer for this network, the most preferred first."""
    pressure = peak_pressure(network)
    offers = (problem.starting_spec(network, pressure) for problem in installed().of_kind(Problem))
    if found := sorted(filter(None, offers), key=lambda offer: -offer.preference):
        return found
    message = "no installed problem has a starting spec for it. Install a plugin that has one."
    raise InputError(message, file=network.source.name)


def spec_text(network: Network, path: str, chosen: StartingSpec, *others: StartingSpec) -> str:
    """The chosen spec, with the others as comments."""
    text = _SPEC.format(
        name=json.dumps(network.source.name.rpartition("/")[2], ensure_ascii=False),
        job=chosen.job,
        path=json.dumps(path, ensure_ascii=False),
        keys=chosen.keys,
    )
    for other in others:
        text += f"\n# To {other.job} instead, put this between `network` and `budget`:\n"
        text += textwrap.indent(other.keys, "# ")
    return text
