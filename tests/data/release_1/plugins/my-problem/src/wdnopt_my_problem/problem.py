from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from wdnopt_core import (
    Choices,
    Designs,
    Diameter,
    Edits,
    InputError,
    Levers,
    LinkKind,
    Network,
    PipeEdit,
    Plan,
    Problem,
    Settings,
    Site,
    Space,
)


class MyProblemProblem(Problem):
    """Choose which pipes to replace with new ones of one size."""

    name = "my_problem"

    diameter: Diameter
    """Of the new pipes, such as `200 mm`."""
    cost_per_m: float = Field(gt=0)
    """The price of a metre of new pipe."""

    def prepare(self, site: Site) -> Plan:
        return _Replacements(site.network, self.diameter.si(site.network.units), self.cost_per_m)


class _Replacements(Plan):
    """One variable a pipe: 0 leaves it, and 1 replaces it."""

    def __init__(self, network: Network, diameter: float, cost_per_m: float) -> None:
        links = network.links
        pipes = np.flatnonzero(links.kind == LinkKind.PIPE)
        self.network = network
        self.space = Space(np.full(len(pipes), 2), ordered=np.ones(len(pipes), np.bool_))
        self.levers = Levers(
            pipes,
            diameter=np.column_stack([links.diameter[pipes], np.full(len(pipes), diameter)]),
            roughness=np.column_stack([links.roughness[pipes]] * 2),
            is_open=np.column_stack([links.is_open[pipes]] * 2),
        )
        self._ids = [links.ids[pipe] for pipe in pipes]
        self._diameter = diameter
        self._cost = cost_per_m * links.length[pipes]

    def decode(self, choices: Choices) -> Designs:
        return Designs(Settings(pipe_option=choices), cost=(choices * self._cost).sum(axis=1))

    def decisions(self, choice: Choices) -> dict[str, Any]:
        return {"replace": [self._ids[variable] for variable in np.flatnonzero(choice)]}

    def encode(self, decisions: Mapping[str, Any]) -> Choices:
        replaced = decisions.get("replace", [])
        if unknown := set(replaced) - set(self._ids):
            raise InputError(f"these are not pipes: {', '.join(sorted(unknown))}. Remove them.")
        return np.array([pipe in replaced for pipe in self._ids], np.int16)

    def edits(self, choice: Choices) -> Edits:
        new = PipeEdit(diameter=self._diameter)
        return Edits(pipes=dict.fromkeys(self.decisions(choice)["replace"], new))

    def existing(self) -> Choices:
        return np.zeros(len(self.space), np.int16)
