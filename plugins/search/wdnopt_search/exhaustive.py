"""Trying every design."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from wdnopt_core import Context, Count, Search, Solver, State

_AUTO_SECONDS = 1.0
_CHUNKS_A_STEP = 8


class Exhaustive(Solver):
    """Every design of a small space, which proves the optimum or the whole front."""

    name = "exhaustive"
    several_objectives = True
    gives_bounds = True
    resumes = True

    most_designs: Annotated[Count, Field(ge=1, le=2**62)] = 100_000_000
    """A larger space is refused."""

    def refusal(self, context: Context) -> str | None:
        count = context.plan.space.count
        if count <= self.most_designs:
            return None
        shown = f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"
        return f"there are {shown} designs, and `most_designs` is {self.most_designs:,}"

    def preference(self, context: Context) -> int:
        affordable = context.rate * min(_AUTO_SECONDS, (context.budget.seconds or math.inf) / 4)
        most = min(max(affordable, 1), context.budget.evaluations or math.inf)
        return 100 if context.plan.space.count <= most else 0

    def solve(self, search: Search) -> Iterator[State]:
        sizes, count = search.space.sizes, search.space.count
        strides = np.cumprod(np.r_[1, sizes[:-1]])
        done = int(search.saved["done"]) if search.saved else 0
        while done < count:
            numbers = np.arange(done, min(done + _CHUNKS_A_STEP * search.batch_size, count))
            scores = search.evaluate((numbers[:, None] // strides % sizes).astype(np.int16))
            done += int(np.isfinite(scores.violation).sum())
            if done == count:
                archive = search.archive
                search.prove(archive.scores.objectives[0, 0] if archive.feasible else math.inf)
            yield {"done": np.array(done)}
