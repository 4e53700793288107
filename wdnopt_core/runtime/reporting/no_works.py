"""The network with no works, judged as a design is, for a result to compare with."""

from dataclasses import dataclass, field

from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE, FixedPlan
from wdnopt_core.model.hydraulics import LEAST_SANE_PRESSURE
from wdnopt_core.model.network import Network
from wdnopt_core.results.result import Solution
from wdnopt_core.runtime.assembly import Assembly
from wdnopt_core.runtime.confirming.confirmer import Confirmer, Outcome
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.reporting.fire_table import fire_layers
from wdnopt_core.runtime.reporting.fires import hydrants_by_stage, todays_hydrants
from wdnopt_core.runtime.reporting.hydrants import Hydrants
from wdnopt_core.runtime.reporting.solutions import by_stage, joined, with_details


@dataclass
class NoWorks:
    """Each mapping is by stage, and lacks those of which nothing is known."""

    solution: Solution | None = None
    batches: dict[str, Batch] = field(default_factory=dict)
    """Under each stage's first loading, where that solves."""
    hydrants: dict[str, Hydrants] = field(default_factory=dict)
    todays_hydrants: dict[str, Hydrants] = field(default_factory=dict)
    """For the stages that have growth."""

    def hydrants_in(self, stage: str) -> dict[str, Hydrants]:
        """As `fire_table` takes them."""
        if stage not in self.hydrants:
            return {}
        if stage not in self.todays_hydrants:
            return {"today": self.hydrants[stage]}
        return {"today": self.todays_hydrants[stage], "no_works": self.hydrants[stage]}


def without_works(assembly: Assembly) -> FixedPlan:
    """For a plan that has no such point in its space."""
    site = assembly.site
    with blaming(assembly.study.problem):
        network, cost = assembly.context.plan.baseline(site.network)
    return FixedPlan(network, cost, site.edits_of(network))


def no_works(assembly: Assembly, shown: Network, study: Confirmer, overtime: Overtime) -> NoWorks:
    site, existing = assembly.site, assembly.context.plan.existing()
    if existing is None and assembly.evaluator is None:
        return NoWorks()
    plan = without_works(assembly) if existing is None else None
    site.blocks.tell("Solving the network with no works.")
    # Notes made while judging the baseline would read as if they were about the design.
    with site.silenced(), Confirmer(assembly, plan, lenient=True) as confirmer:
        confirmer.kept_cases = study.kept_cases
        design, found = (
            confirmer.simulate(NO_CHOICE[0] if existing is None else existing),
            NoWorks(),
        )
        if not (study.kept_cases and overtime.is_over):
            found.todays_hydrants = todays_hydrants(design, overtime.share(0.5))
            found.hydrants = hydrants_by_stage(design, overtime)
        for name, (first, *_) in design.by_stage().items():
            if _is_sound(first):
                found.batches[name] = first.batch
        if _is_sound(design.main):
            stages = by_stage(site, design, shown)
            for name, hydrants in found.hydrants.items():
                stages[name] = with_details(stages[name], fire_layers(shown, hydrants))
            found.solution = joined(site, design, stages)
        return found


def _is_sound(outcome: Outcome) -> bool:
    """Placeholder sizes give absurd pressures. A fire can do that to a real network too."""
    batch = outcome.batch
    if batch.solved is None or any(case.hydrant is not None for case in batch.task.loading.cases):
        return outcome.solved
    return outcome.solved and bool(batch.pressure.min() >= LEAST_SANE_PRESSURE)
