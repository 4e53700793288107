"""The growth in demand at which the first limit fails, with the design and today."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from wdnopt_core.arrays import Choices, Ints
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.evaluator import Evaluator
from wdnopt_core.interfaces.fixed_plan import NO_CHOICE
from wdnopt_core.model.description import Description, Figure, case_phrase
from wdnopt_core.runtime.confirming.confirmer import Confirmed
from wdnopt_core.runtime.confirming.overtime import Overtime
from wdnopt_core.runtime.reporting.today import as_today
from wdnopt_core.runtime.sampling.draws import Growth
from wdnopt_core.runtime.sampling.group import SampledGroup
from wdnopt_core.runtime.scenarios.group import ScenarioGroup
from wdnopt_core.runtime.scenarios.variation import Variation

_GROWTHS = np.r_[0, np.geomspace(1e-4, 3, 4095)]
"""Each is 0.25% more than the last."""
_CLOSE_FOR_A_RUN = 32
"""Places in `_GROWTHS`. A run over time is dear, so its headroom is found to 8% of itself."""
_PROBES, _FEW_CASES = 7, 4
_LEAST_SECONDS = 3.0
_NONE = "none: a limit fails already"


@dataclass
class _Bracket:
    """Places in `_GROWTHS`: every limit holds at `holds`, and one fails at `fails`."""

    holds: int
    fails: int = len(_GROWTHS)
    where: str = ""
    is_cut_short: bool = False

    def figure(self, label: str) -> Figure:
        if self.fails == 0:
            return Figure(label=label, value=_NONE)
        if self.is_cut_short:
            least, most = (
                _GROWTHS[np.clip(at, 0, len(_GROWTHS) - 1)] for at in (self.holds, self.fails)
            )
            known = [f"at least {least:.1%}"] * bool(least >= 0.001)
            known += [f"under {most:.1%}"] * bool(self.fails < len(_GROWTHS) and most >= 0.001)
            text = " and ".join(known) or "not known"
            return Figure(label=label, value=f"{text}: the time ran out")
        if self.fails == len(_GROWTHS):
            return Figure(label=label, value=f"over {_GROWTHS[-1]:.0%}")
        return Figure(label=label, value=float(f"{_GROWTHS[self.holds]:.3g}"), dimension="fraction")


def headroom(
    design: Confirmed, overtime: Overtime, *, is_today: bool, is_fast: bool
) -> Description:
    """Figures for a result, if the study has limits on its hydraulics.

    Args:
        design: The one that is shown.
        overtime: It stops the search for the growth.
        is_today: Whether the design is today's network itself.
        is_fast: Whether the search's evaluator may solve runs over time, in place of the reference.
    """
    if design.main.batch.solved is None:
        return Description()
    overtime = overtime.share(1, at_least=_LEAST_SECONDS)
    groups = {
        own: searched.evaluator
        if own.is_by_case or (is_fast and own.task.loading.extended)
        else own.evaluator
        for own, searched in zip(design.confirming.groups, design.searched.groups, strict=True)
        if not isinstance(own, Variation) and own.judge.has_loading_checks
    }
    if not groups:
        return Description()
    found = _Bracket(-1, 0)
    if design.main.solved:
        holds = all(each.violation == 0 for each in design.outcomes)
        found = _first_failure(groups.items(), design.choice[None], holds, overtime.share(0.6))
    figures = [found.figure("Headroom")]
    if found.where and found.fails:
        figures.append(Figure(label="First to fail", value=found.where))
    if not (is_today or design.main.plan.new_pipes):
        with design.main.group.site.silenced():
            today = _first_failure(_todays(groups), NO_CHOICE, False, overtime)
        figures.append(today.figure("Headroom today"))
        if today.where and today.fails:
            figures.append(Figure(label="First to fail today", value=today.where))
    return Description(figures=figures)


def _todays(groups: dict[ScenarioGroup, Evaluator]) -> Iterator[tuple[ScenarioGroup, Evaluator]]:
    """One for each of the spec's loadings, whichever phases repeat it."""
    distinct = {
        (group.definition.kind, *(place for place, _ in group.definition.entries)): group
        for group in groups
    }
    for group in distinct.values():
        yield ScenarioGroup(as_today(group)), groups[group]


def _first_failure(
    groups: Iterable[tuple[ScenarioGroup, Evaluator]],
    choices: Choices,
    holds_now: bool,
    overtime: Overtime,
) -> _Bracket:
    first, groups = _Bracket(len(_GROWTHS) - 1), list(groups)
    for number, (group, evaluator) in enumerate(groups):
        with closing(SampledGroup(group, Growth(1 + _GROWTHS), evaluator)) as grown:
            own = _Bracket(0 if holds_now else -1, first.fails)
            _narrow(own, grown, group.decode(choices), overtime)
        if own.is_cut_short and number + 1 < len(groups):
            own.holds = -1  # The groups that are left may fail sooner.
        if own.fails < first.fails or own.is_cut_short:
            first = own
        if not first.fails or first.is_cut_short:
            break
    return first


def _narrow(bracket: _Bracket, grown: SampledGroup, design: Batch, overtime: Overtime) -> None:
    """By bisection. Only a scenario that fails at some growth can be the first to fail below it."""
    scenarios, given = np.arange(grown.group.loading_count), bracket.fails
    close = 1 if grown.shares_tasks else _CLOSE_FOR_A_RUN
    while bracket.fails - bracket.holds > (close if bracket.holds >= 0 else 1):
        if overtime.is_over:
            bracket.is_cut_short = True
            return
        grown.group.site.blocks.tell("Looking for the headroom.")
        count = _PROBES if grown.shares_tasks and len(scenarios) <= _FEW_CASES else 1
        probes = _probes(bracket, count, is_bounded=bracket.fails == given < len(_GROWTHS))
        pairs = probes.repeat(len(scenarios)), np.tile(scenarios, len(probes))
        excess = grown.excess(design, *pairs).reshape(len(probes), -1)
        for probe, own in zip(probes.tolist(), excess, strict=True):
            if (own > 0).any():
                bracket.fails = probe
                scenarios = scenarios[np.argsort(-own, kind="stable")[: np.count_nonzero(own > 0)]]
                break
            bracket.holds = probe
    if 0 < bracket.fails < given:
        bracket.where = _where(grown, design, bracket.fails, scenarios[:1])


def _probes(bracket: _Bracket, count: int, *, is_bounded: bool) -> Ints:
    """No growth comes first, if it is in doubt; and then the growth that another group allows."""
    if bracket.holds < 0 or is_bounded:
        return np.array([0 if bracket.holds < 0 else bracket.fails - 1])
    places = np.linspace(bracket.holds, bracket.fails, count + 2)[1:-1].round()
    return np.unique(places.clip(bracket.holds + 1, bracket.fails - 1).astype(np.intp))


def _where(grown: SampledGroup, design: Batch, growth: int, scenario: Ints) -> str:
    """Such as "the pressure at node 13 at time 7:00"."""
    batch, group = grown.solve(design, np.array([growth]), scenario), grown.group
    within = ", ".join(filter(None, (group.definition.stage_name, group.definition.run_name)))
    within, worst, where = f" ({within})" * bool(within), 0.0, ""
    if batch.hydraulics.failed[0]:
        return f"the supply{within}"
    for limit in grown.judge.context.limits:
        own = limit.in_cases(scenario) if group.is_by_case else limit
        if (shortfall := own.shortfall(batch)[0] / own.scale).max() > worst:
            elements = batch.network.nodes if own.on_nodes else batch.network.links
            step, place = divmod(int(shortfall.argmax()), len(elements))
            worst, measure = shortfall.max(), own.measure.replace("_", " ")
            has_several = batch.task.loading.extended or len(group.task.loading.cases) > 1
            when = case_phrase(batch.step_name(step)) * has_several
            noun = "of tank" if own.measure == "level" else f"at {elements.noun}"
            where = f"the {measure} {noun} {elements.ids[place]}{when}"
    if where or group.is_by_case:
        return (where or batch.step_name(0)) + within
    margins = grown.judge.margins(batch, of_loading=True)
    return "".join(f"{m.constraint} at {m.element.partition(',')[0]}{within}" for m in margins[:1])
