"""A spec that runs as written, fitted to one network, from what the installed problems offer."""

import json
import re
from dataclasses import replace

from wdnopt_core.cli.inspection import peak_pressure
from wdnopt_core.cli.operation_faults import sound_hours
from wdnopt_core.errors import InputError, suggest
from wdnopt_core.interfaces.problem import Problem, StartingSpec
from wdnopt_core.model.network import Network
from wdnopt_core.registry import installed

_SPEC = """\
# A study of {name}, to {job}.
# `wdnopt check` validates this file, and `wdnopt run` optimises.
version: 1
network: {path}
# currency: EUR             # a label for the prices

{keys}
budget: {{seconds: 30}}       # and/or evaluations; with neither, until progress stalls
seed: 1
"""
_UNSOLVED = "It does not solve as it stands, which rules out most jobs: see `wdnopt inspect`."


def starting_specs(network: Network, job: str | None = None) -> dict[str, StartingSpec]:
    """What the problems offer for this network, by name: `job` first, then the most preferred."""
    pressure = peak_pressure(network)
    offers = []
    for problem in installed().of_kind(Problem):
        offered = problem.starting_spec(network, pressure) or ()
        for offer in [offered] if isinstance(offered, StartingSpec) else offered:
            offers.append((offer.name or problem.name, offer))
    offers.sort(key=lambda pair: -pair[1].preference)
    suited = {name: offer for name, offer in offers if offer.job}
    for name, added in offers:
        if name in suited and not added.job:
            suited[name] = replace(suited[name], keys=suited[name].keys + added.keys)
    if not suited:
        message = "no installed problem has a starting spec for it. Install a plugin that has one."
        raise InputError(message, file=network.source.name)
    name = (job or next(iter(suited))).replace("-", "_").casefold()
    if name not in suited:
        refusal = next((offer.refusal for each, offer in offers if each == name), "")
        why = f": {refusal}." if refusal else f". {_UNSOLVED}" if pressure is None else "."
        message = f"there is no job {job!r} for this network{why} {suggest(name, suited)}"
        raise InputError(message, file=network.source.name)
    return {name: suited[name]} | suited


def spec_text(network: Network, path: str, offer: StartingSpec) -> str:
    return _SPEC.format(
        name=json.dumps(network.source.name.replace("\\", "/").split("/")[-1], ensure_ascii=False),
        job=offer.job,
        path=json.dumps(path, ensure_ascii=False),
        keys=_within_sound_hours(offer.keys, network),
    )


def _within_sound_hours(keys: str, network: Network) -> str:
    """A design cannot be compared with today's network once that has no true pressures."""
    week = re.compile(r"^conditions: \{duration: 168 h\}.*", re.MULTILINE)
    if not (week.search(keys) and (hours := sound_hours(network))):
        return keys
    shorter = f"conditions: {{duration: {hours - 1} h}}    # today's run fails after that"
    return week.sub(shorter, keys)
