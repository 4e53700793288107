"""A search's whole state in one file: arrays and JSON in a NumPy archive, with no pickle."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.solver import Scores, State
from wdnopt_core.portable import move
from wdnopt_core.results.result import Milestone
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.reporting.provenance import input_hashes, versions
from wdnopt_core.runtime.searching.search import Proof, Search
from wdnopt_core.spec.given import nearest_choices

FORMAT = 1
_SOLVER = "solver."
_MAY_CHANGE = (
    "budget",
    "bound",
    "workers",
    "executor",
    "reporters",
    "front_size",
    "alternatives",
    "design",
    "currency",
)


class Checkpoint:
    def __init__(self, path: Path, assembly: Assembly, layout: str) -> None:
        self.path = path
        self._layout = [layout, assembly.solver.name, assembly.batch_size]
        self._assembly = assembly
        # Defaults are left out, so that an option added in a later release is no change.
        spec = assembly.study.model_dump(mode="json", exclude_defaults=True)
        self._made_from = {key: spec[key] for key in spec if key not in _MAY_CHANGE}
        self._made_from |= input_hashes(assembly.study)

    def save(self, search: Search, state: State | None, history: list[Milestone]) -> None:
        """Atomically: a reader finds the old checkpoint or the new one, whole."""
        facts = {
            "format": FORMAT,
            "made_from": self._made_from,
            "versions": versions(),
            "layout": self._layout,
            "options": int(search.space.sizes.sum()),
            "evaluations": search.evaluations,
            "evaluations_elsewhere": search.evaluations_elsewhere,
            "seconds": search.seconds,
            "reserved": search.reserved,
            "rng": search.rng.bit_generator.state,
            "has_restarted": search.has_restarted,
            "review_due": search.review.due,
            "proof": [search.proof.bound, search.proof.holds_for],
            "history": [milestone.model_dump() for milestone in history],
        }
        arrays: dict[str, Any] = {
            "facts": np.frombuffer(json.dumps(facts).encode(), np.uint8),
            "choices": search.archive.choices,
            "objectives": search.archive.scores.objectives,
            "violation": search.archive.scores.violation,
            "former": search.archive.former,
            "governing": search.governing.cases,
            "reviewed": search.review.seen,
            **{_SOLVER + name: values for name, values in (state or {}).items()},
        }
        try:
            self._write(arrays)
        except OSError as error:
            # The search is worth more than one checkpoint, and the next may succeed.
            self._assembly.site.note(
                f"A checkpoint could not be written ({error.strerror}). The search went on."
            )

    def _write(self, arrays: dict[str, Any]) -> None:
        partial = self.path.with_suffix(".partial")
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
            file.flush()
            os.fsync(file.fileno())
        move(partial, self.path)

    def restore(self, search: Search) -> list[Milestone]:
        """Put the search back as it was, and return its history."""
        facts, arrays = self._read()
        then, now = facts["made_from"], self._made_from
        changed = [key for key in then | now if then.get(key) != now.get(key)]
        if changed:
            raise InputError(
                f"these have changed since the run began: {listing(changed)}. Put them back, or "
                "start afresh in another folder.",
                file=str(self.path),
            )
        search.evaluations, search.seconds = facts["evaluations"], facts["seconds"]
        search.evaluations_elsewhere = facts.get("evaluations_elsewhere", 0)
        search.reserved = facts.get("reserved", 0.0)
        search.rng.bit_generator.state = facts["rng"]
        search.review.due, search.review.seen = facts["review_due"], arrays["reviewed"]
        search.proof = Proof(*facts["proof"])
        search.archive.choices = arrays["choices"]
        search.archive.former = arrays.get("former", search.archive.former)
        search.archive.scores = Scores(arrays["objectives"], arrays["violation"])
        if "options" not in facts:
            self._renumber(search)
        is_same_software = (facts["versions"], facts["layout"]) == (versions(), self._layout)
        if is_same_software:
            search.governing.cases = arrays.get("governing", search.governing.cases)
        if facts.get("has_restarted"):
            search.has_restarted, search.starts = True, search.archive.choices

        solver = self._assembly.solver
        state = {
            key.removeprefix(_SOLVER): arrays[key] for key in arrays if key.startswith(_SOLVER)
        }
        # A solver's state is its own affair, and another release of it may lay it out otherwise.
        if solver.resumes and is_same_software:
            search.saved = state or None
        else:
            search.starts = search.archive.choices
            why = (
                "the software or executor has changed"
                if solver.resumes
                else "it cannot resume exactly"
            )
            search.context.note(f"{solver.name} restarted from its best designs, since {why}.")
        return [Milestone(**milestone) for milestone in facts["history"]]

    def _renumber(self, search: Search) -> None:
        """The first releases offered some options that are gone, so their designs are read anew."""
        assembly, archive = self._assembly, search.archive
        if (problem := assembly.study.problem.as_first_released()) == assembly.study.problem:
            return
        with assembly.site.silenced():
            former = assembly.plan_of(problem)
        if len(archive) and not np.array_equal(former.space.sizes, search.space.sizes):
            designs = [former.decisions(choice) for choice in archive.choices]
            choices = nearest_choices(search.plan, designs, search.context.note)
            archive.choices, archive.former = choices[:0], choices[:0]
            archive.scores = archive.scores[:0]
            archive.add(choices, assembly.score(choices))

    def _read(self) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            facts = json.loads(arrays["facts"].tobytes())
            newer = facts["format"] > FORMAT
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            message = "this checkpoint is damaged. Start afresh with --overwrite."
            raise InputError(message, file=str(self.path)) from None
        if newer:
            raise InputError("a newer release wrote this checkpoint. Upgrade.", file=str(self.path))
        return facts, arrays
