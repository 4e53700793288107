"""The user's network and loading, as problems see them."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import cached_property

import numpy as np

from wdnopt_core.arrays import Ints
from wdnopt_core.inputs.document import Origin
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.criteria import Constraint, Objective
from wdnopt_core.interfaces.evaluator import Evaluator, Task
from wdnopt_core.interfaces.problem import Designs
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Case, Loading
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers, Settings
from wdnopt_core.registry import installed
from wdnopt_core.spec.keys import Spec


class StudySite:
    def __init__(self, study: Spec, origin: Origin, announce: Callable[[str], None]) -> None:
        self.study = study
        self.origin = origin
        self.announce = announce
        self.network = study.network or Network.empty()
        self.notes: dict[str, None] = dict.fromkeys(self.network.notes)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.study.constraints

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self.study.objectives

    @cached_property
    def reference(self) -> Evaluator:
        if self.study.reference is not None:
            return self.study.reference
        for evaluator in installed().of_kind(Evaluator):
            if evaluator.is_reference:
                return evaluator()
        message = "no installed evaluator can confirm a design. Install the plugin `epanet`."
        raise self.origin.error(message, ("reference",))

    def note(self, message: str) -> None:
        self.notes[message] = None

    def edited(self, edits: Edits) -> Network:
        source, writer = self.network.source, self.network.format
        if writer is None:
            raise self.origin.error(
                "this network has no file to edit. Read it from one.", ("network",)
            )
        return writer.read(replace(source, data=writer.write(source, edits)))

    def simulate(self, network: Network | None = None, loading: Loading | None = None) -> Batch:
        if network is None and loading is None:
            return self._as_it_stands
        network = network or self.network
        task = Task(network, Levers(), loading or self.loading(network)[0], self.announce)
        designs = Designs(Settings.unchanged(), np.zeros(1))
        with blaming(self.reference), closing(self.reference.prepare(task)) as simulator:
            return Batch(
                task, designs.settings.pipe_option, designs, simulator.run(designs.settings)
            )

    @cached_property
    def _as_it_stands(self) -> Batch:
        return self.simulate(self.network)

    def loading(self, network: Network) -> tuple[Loading, list[Ints]]:
        """The study's loading on a network, and the cases that each entry of the spec became."""
        problem, asked = self.study.problem, self.study.loading
        if problem.extended_only or not problem.needs_network:
            if asked not in (None, "extended"):
                message = f"{problem.name} runs over the whole period. Remove this key."
                raise self.origin.error(message, ("loading",))
            return Loading(), []
        if not isinstance(asked, tuple):
            if asked == "extended" and not network.times.duration:
                message = "the network file has no duration. Give it one, or remove this key."
                raise self.origin.error(message, ("loading",))
            extended = network.times.duration and (asked or problem.default_loading) == "extended"
            return Loading() if extended else Loading.peak(network), []
        cases: list[Case] = []
        groups: list[Ints] = []
        for index, entry in enumerate(asked):
            with blaming(None, self.origin, ("loading", index)):
                resolved = entry.resolve(network, index + 1)
            groups.append(len(cases) + np.arange(len(resolved)))
            cases += resolved
        return Loading(tuple(cases)), groups
