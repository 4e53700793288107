"""Checks for reporters, executors, network formats and loaders."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.services import Executor, NetworkFormat, NetworkLoader, Reporter
from wdnopt_core.model.edits import Edits, PipeEdit
from wdnopt_core.model.network import Network, Source
from wdnopt_core.results.result import Result
from wdnopt_core.testing.doubles import Largeness
from wdnopt_core.testing.trial import SAMPLE, Trial, alike, candidates_of, require


def writes_into_its_folder(trial: Trial[Reporter]) -> None:
    """From a result as it was stored, it writes there and not beside, and changes no result."""
    require(write_report(trial), "it wrote nothing.")


def survives_no_feasible_design(trial: Trial[Reporter]) -> None:
    """It takes a result with only the closest design, and one with no design at all."""
    result = trial.with_nothing_feasible().run()
    write_report(trial, result)
    write_report(trial, result.model_copy(update={"solutions": []}))


def survives_a_front(trial: Trial[Reporter]) -> None:
    """It takes a result with several objectives and designs."""
    study = trial.study()
    first = study.objectives[:1] or [study.problem.default_objective]
    write_report(trial, trial.study(objectives=[*first, Largeness()]).run())


def write_report(trial: Trial[Any], result: Result | None = None) -> list[Path]:
    stored = (result or trial.study().run()).model_dump_json()
    result = Result.model_validate_json(stored)
    with tempfile.TemporaryDirectory() as parent:
        folder = Path(parent, "out")
        folder.mkdir()
        trial.component.write(result, folder)
        require(list(Path(parent).iterdir()) == [folder], "it wrote outside its folder.")
        require(result.model_dump_json() == stored, "it changed the result.")
        return list(folder.iterdir())


def scores_as_one_core_does(trial: Trial[Executor]) -> None:
    """With two workers, each chunk gets exactly its own scores, in order, failures included."""
    with trial.with_failures(4).assemble() as assembly:
        chunks = np.split(candidates_of(assembly, 40), [1, 9, 12, 20, 33])
        with trial.component.start(assembly, 2) as workers:
            for asked in (chunks, chunks[:1]):
                answers = workers.score(asked)
                require(len(answers) == len(asked), "it did not give one answer a chunk.")
                for scores, own in zip(answers, map(assembly.score, asked), strict=True):
                    same = np.array_equal(scores.objectives, own.objectives) and np.array_equal(
                        scores.violation, own.violation
                    )
                    require(same, "a chunk's scores are not those of `Assembly.score`.")


def keeps_an_unedited_network(trial: Trial[NetworkFormat]) -> None:
    """What it writes with no edits reads as the same network, which remembers its format."""
    given, again = read_and_write(trial)
    require(given.format == trial.component, "set `Network.format`, or no design can be written.")
    same = (given.nodes.ids, given.links.ids) == (again.nodes.ids, again.links.ids)
    require(same and alike(given.links.diameter, again.links.diameter), "the network changed.")


def writes_an_edit(trial: Trial[NetworkFormat]) -> None:
    """A new diameter for one pipe is read back, and the others keep theirs."""
    links = read_and_write(trial)[0].links
    pipe = int(np.flatnonzero(links.is_pipe)[0])
    _, edited = read_and_write(trial, Edits(pipes={links.ids[pipe]: PipeEdit(diameter=0.762)}))
    expected = np.where(np.arange(len(links)) == pipe, 0.762, links.diameter)
    require(alike(edited.links.diameter, expected, 1e-6), "the diameters are not as edited.")


def refuses_what_it_cannot_read(trial: Trial[NetworkFormat]) -> None:
    """Bytes that are no network raise `InputError`, which users see with no traceback."""
    try:
        trial.component.read(Source("nonsense" + trial.component.suffix, bytes(range(256))))
    except InputError:
        return
    require(False, "it read a network from nonsense.")


def read_and_write(trial: Trial[Any], edits: Edits | None = None) -> tuple[Network, Network]:
    """The study's network as this format reads it, and as it reads what it then writes."""
    network = trial.study().network
    assert network is not None
    source = network.source
    written = Source(source.name, trial.component.write(source, edits or Edits()))
    return trial.component.read(source), trial.component.read(written)


def passes_over_other_references(trial: Trial[NetworkLoader]) -> None:
    """Every network is offered to every loader, which gives None for what is not its own."""
    for reference in (SAMPLE / "gravity.inp", "network.inp", "C:\\network.inp", "other:x", 7):
        require(trial.component.load(reference) is None, f"it claimed {reference!r}.")


def loads_its_own_reference(trial: Trial[NetworkLoader]) -> None:
    """The `network` given to `checks` comes back as a named source with bytes in it."""
    source = load(trial)
    loaded = isinstance(source, Source) and isinstance(source.data, bytes) and source.data
    require(loaded, "it gave no `Source`. Pass `checks` a `network` that it loads.")


def load(trial: Trial[Any]) -> object:
    return trial.component.load(trial.changes.get("network"))
