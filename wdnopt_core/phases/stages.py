"""Each phase of each future, with what it inherits and how it changes the file."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnopt_core.errors import InputError, Place, under
from wdnopt_core.model.edits import Edits, PipeEdit
from wdnopt_core.model.network import Network
from wdnopt_core.spec.cases import AnyLoading, demands_of
from wdnopt_core.spec.growth import Growth, grown
from wdnopt_core.spec.phases import Phase, PhaseOptions

_ONLY_PHASE = 10
"""The years that a plan of one phase lasts."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One phase of one future.

    A *branch* is a run of phases: 0 is that which all futures share, and each future has one.
    """

    year: int
    future: str
    branch: int
    probability: float
    weight: float
    """What one unit of its spending adds to the cost: discounted, and times its probability."""
    budget: float
    demand_factor: float
    demands: dict[str, float]
    roughness_factor: float
    loading: AnyLoading | None = None
    """None keeps the study's."""
    loading_place: Place = ()
    """Where the spec gives that loading."""
    until: int | None = None
    """The year at which the plan ends, if this is a last phase."""
    chances: tuple[float, ...] = ()
    """For each year from its own on: the probability that this phase lasts through that year."""
    discount_rate: float = 0.0

    @property
    def name(self) -> str:
        return f"year {self.year}" + f" ({self.future})" * bool(self.future)

    def follows(self, other: "Stage") -> bool:
        """Whether the other's works stand in this stage. Its own do."""
        return other.branch in (0, self.branch) and other.year <= self.year

    def conditions(self, network: Network) -> Edits:
        """Its demand, and the roughness of pipes that have had no work."""
        links, factor = network.links, self.roughness_factor
        ageing = np.flatnonzero(links.is_pipe) if factor != 1 else ()
        return Edits(
            pipes={links.ids[p]: PipeEdit(roughness=links.roughness[p] * factor) for p in ageing},
            demand_factor=None if self.demand_factor == 1 else self.demand_factor,
            demands=self.demands,
        )


def stages_of(options: PhaseOptions, network: Network, where: Place) -> list[Stage]:
    """The shared ones, then each future's, all in order of time. `where` is the options' place."""
    rate, futures = options.discount_rate or 0.0, options.futures or ()
    given = [future.probability for future in futures if future.probability is not None]
    rest = (1 - sum(given)) / max(len(futures) - len(given), 1)
    chances = [future.probability or rest for future in futures]
    stated: dict[Stage, tuple[dict[str, float], tuple[Growth, ...]]] = {}
    """The `demands` and the `growth` that a stage hands on."""

    def branch(
        phases: tuple[Phase, ...], last: Stage, number: int, name: str, chance: float
    ) -> list[Stage]:
        stages, place = [], (*where, "futures", number - 1) if number else where
        for index, phase in enumerate(phases):
            with under("phases", index):
                factor = phase.demand_factor or last.demand_factor
                listed, growth = stated.get(last, ({}, ()))
                listed = listed | demands_of(phase.demands, network)
                growth = growth if phase.growth is None else phase.growth
                last = Stage(
                    phase.year, name, number, chance, chance / (1 + rate) ** phase.year,
                    np.inf if phase.budget is None else phase.budget,
                    factor, grown(growth, network, factor, listed),
                    _roughness_factor(phase, last, network),
                    phase.loading or last.loading,
                    (*place, "phases", index, "loading") if phase.loading else last.loading_place,
                    phase.until,
                )  # fmt: skip
            stages.append(last)
            stated[last] = listed, growth
        return stages

    today = Stage(0, "", 0, 1.0, 1.0, np.inf, 1.0, {}, 1.0)
    shared = branch(options.phases or (), today, 0, "", 1.0)
    stages = list(shared)
    for index, (future, chance) in enumerate(zip(futures, chances, strict=True)):
        with under("futures", index):
            stages += branch(
                future.phases, shared[-1], index + 1, future.name, chance / sum(chances)
            )
    return [replace(each, chances=_chances(each, stages), discount_rate=rate) for each in stages]


def _chances(stage: Stage, stages: Sequence[Stage]) -> tuple[float, ...]:
    """Over the futures that follow it, whose next phases may differ in their years."""
    chances: dict[int, float] = defaultdict(float)
    for end in (each for each in _ends(stages) if each.follows(stage)):
        path = [each.year for each in stages if end.follows(each)]
        path.append(end.until or end.year + (end.year - path[-2] if path[1:] else _ONLY_PHASE))
        for year in range(stage.year, path[path.index(stage.year) + 1]):
            chances[year] += end.probability
    return tuple(chances.values())


def _ends(stages: Sequence[Stage]) -> list[Stage]:
    """The last stage of each future."""
    return [s for s in stages if not any(t.follows(s) for t in stages if t is not s)]


def final_stage(stages: Sequence[Stage], network: Network) -> int:
    """The last one; of several futures, that which ends with the most demand."""

    def demand(stage: Stage) -> float:
        base = np.zeros(len(network.nodes))
        np.add.at(base, network.demands.node, network.demands.base * stage.demand_factor)
        base[network.nodes.indices(stage.demands)] = list(stage.demands.values())
        return float(base.clip(min=0).sum())

    return stages.index(max(_ends(stages), key=demand))


def _roughness_factor(phase: Phase, last: Stage, network: Network) -> float:
    factor = phase.roughness_factor or last.roughness_factor
    falls = network.head_loss.formula == "hazen_williams"
    if factor > last.roughness_factor if falls else factor < last.roughness_factor:
        raise InputError(
            f"this makes the pipes smoother than before. With this file's head-loss formula, "
            f"ageing needs a factor of {last.roughness_factor:g} or {'less' if falls else 'more'}.",
            place=("roughness_factor",),
        )
    return factor
