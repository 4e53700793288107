"""What a report opens with: the verdict, the headline figures, and what limits the design."""

import math
from dataclasses import dataclass
from typing import Literal

from wdnopt_core import Goal, Margin, Result, Solution, Status, Units, describe_margin
from wdnopt_report import wording
from wdnopt_report.tables import Heading, Table
from wdnopt_report.wording import counted, heading, label, quantity, sentence

_MOST_DECIMALS = 4


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "bad", "open"]
    headline: str
    text: str


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    remark: str = ""


def verdict(result: Result) -> Verdict:
    stopped = result.status == Status.INTERRUPTED
    headline, text = _success(result) if result.feasible else _failure(result)
    if stopped:
        text = f"The search was interrupted, so this is the best so far. {text}"
    if result.solutions and (second := result.best.reference) is not None:
        holds = "also feasible" if second.feasible and result.feasible else "feasible"
        nearest = f": {describe_margin(second.margins[0], result.units)}" if second.margins else ""
        text += (
            " Under EPANET's own head-loss constants it is "
            f"{holds if second.feasible else 'not feasible'}{nearest}."
        )
    if result.feasible and result.cautions:
        headline += f", with {counted(len(result.cautions), 'caution')}"
    is_open = stopped or (result.feasible and result.cautions)
    return Verdict("open" if is_open else "good" if result.feasible else "bad", headline, text)


def _success(result: Result) -> tuple[str, str]:
    by = result.confirmed_by
    confirmed = f", as confirmed by simulation in {heading(by)}" if by else ""
    meets = f"meets every requirement{confirmed}"
    if not result.best.margins:
        meets = f"is confirmed by simulation in {heading(by)}" if by else meets
    if any(each.loses_supply for each in (*result.cautions, *result.model_cautions)):
        meets = "keeps the limits in the cases studied, but consumers lose their supply: see below"
    if result.knee is not None:
        return counted(len(result.solutions), "feasible design"), (
            f"Each {meets}. These figures are for the best compromise, design {result.knee}."
        )
    if result.status == Status.OPTIMAL and _decides(result):
        return "Feasible, and proven best", f"The design {meets}."
    return "Feasible", f"The design {meets}."


def _decides(result: Result) -> bool:
    """A ranking of bursts does not: its one design is today's network."""
    return bool(result.best.decisions) or result.improvement != 0


def _failure(result: Result) -> tuple[str, str]:
    closest = " The closest design is shown." if result.solutions else ""
    if result.solver is None:
        return "Not feasible", "The design does not meet every requirement."
    if result.status == Status.INFEASIBLE:
        return "Not feasible", f"It is proven that no design meets every requirement.{closest}"
    return "No feasible design found", f"No design tried met every requirement.{closest}"


def headlines(result: Result) -> list[Fact]:
    """Each objective, then the saving and the gap where they are known."""
    if not result.solutions:
        return []
    facts = [
        Fact(
            heading(goal.name),
            _show(result, goal, result.best.objectives[goal.name]),
            "; ".join(filter(None, (_discounting(result, goal), _range(result, goal)))),
        )
        for goal in result.goals
    ]
    return facts + _cheapest(result) + _saving(result) + _gap(result)


def _cheapest(result: Result) -> list[Fact]:
    if (point := result.cheapest) is None or point == result.knee:
        return []
    values = result.solutions[point].objectives
    cost, *others = sorted(result.goals, key=lambda goal: goal.dimension != "money")
    figures = (f"{heading(g.name).lower()} {_show(result, g, values[g.name])}" for g in others)
    remark = f"design {point}, with {' and '.join(figures)}"
    return [Fact("Cheapest that meets the limits", _show(result, cost, values[cost.name]), remark)]


def _show(result: Result, goal: Goal, value: float | None) -> str:
    if value is None:
        return "not known"
    return quantity(value, result.units, goal.dimension, goal.unit)


def _discounting(result: Result, goal: Goal) -> str:
    """For a sum of money that the spec discounts. One that is paid each year has a unit."""
    if goal.dimension != "money" or goal.unit:
        return ""
    spec, number = result.spec, result.goals.index(goal)
    problem = spec.get("problem")
    problems = problem if isinstance(problem, list) else [problem]
    owners = [*spec.get("objectives", [])[number : number + 1], spec, *problems]
    rates = (owner.get("discount_rate") for owner in owners if isinstance(owner, dict))
    rate = next(filter(None, rates), None)
    return f"present value, at {100 * rate:g}% a year" if rate else ""


def _range(result: Result, goal: Goal) -> str:
    values = [v for each in result.solutions if (v := each.objectives[goal.name]) is not None]
    if len(values) < 2 or result.knee is None:
        return ""
    return f"from {_show(result, goal, min(values))} to {_show(result, goal, max(values))}"


def _saving(result: Result) -> list[Fact]:
    goal, saving, baseline = result.goals[0], result.improvement, result.baseline
    if not saving or baseline is None or not (before := baseline.objectives[goal.name]):
        return []
    better, worse = ("Saving", "Increase") if goal.sense == "min" else ("Gain", "Loss")
    caveat = "" if baseline.feasible else ", which breaks the requirements"
    remark = f"{abs(saving / before):.1%} of {result.baseline_words(_show(result, goal, before))}"
    remark += caveat
    return [
        Fact(
            (goal.gain or better) if saving >= 0 else worse,
            _show(result, goal, abs(saving)),
            remark,
        )
    ]


def _gap(result: Result) -> list[Fact]:
    if result.gap is None or result.knee is not None or not _decides(result):
        return []
    goal = result.goals[0]
    side = "below" if goal.sense == "min" else "above"
    remark = f"no design is {side} {_show(result, goal, result.bound)}"
    return [Fact("Gap", f"{result.gap:.2%}", remark)]


def figures(solution: Solution, units: Units) -> list[Fact]:
    return [
        Fact(label(each.label), quantity(each.value, units, each.dimension, each.unit))
        for each in solution.details.figures
    ]


def design_facts(result: Result, solution: Solution) -> list[Fact]:
    """What is said of the chosen point of a front."""
    objectives = [
        Fact(heading(goal.name), _show(result, goal, solution.objectives[goal.name]))
        for goal in result.goals
    ]
    limits = [
        Fact(heading(margin.constraint), _margin_texts(margin, result.units)[-1], margin.element)
        for margin in solution.margins
    ]
    return objectives + figures(solution, result.units) + limits


def breaches(solution: Solution) -> list[Margin]:
    return [margin for margin in solution.margins if margin.spare < 0]


def as_it_stands(result: Result) -> str:
    """Why the work is needed, if the baseline fails."""
    failures = breaches(result.baseline) if result.baseline else []
    if not failures:
        return ""
    worst, count = failures[0], counted(len(failures), "failure")
    value, limit, _ = _margin_texts(worst, result.units)
    return (
        f"With {'the growth and no works' if result.has_growth else 'no changes'} there "
        f"{'is' if len(failures) == 1 else 'are'} {count}. "
        f"{heading(worst.constraint)}: {value} against {limit} ({_place(worst)})."
    )


def margins_table(title: str, margins: list[Margin], units: Units) -> Table:
    headings = [Heading("Requirement"), Heading("Where")]
    headings += [Heading(name, numeric=True) for name in ("Value", "Limit", "Margin")]
    rows = [
        [heading(margin.constraint), sentence(_place(margin)), *_margin_texts(margin, units)]
        for margin in margins
    ]
    return Table(title, headings, rows)


def _place(margin: Margin) -> str:
    case = f", {margin.case}" if margin.case not in ("", "base") else ""
    return margin.element + case


def _margin_texts(margin: Margin, units: Units) -> tuple[str, str, str]:
    """The value, the limit and the margin, with enough decimals to tell the first two apart."""
    if margin.constraint == "converged":
        return "not solved", "solved", wording.MISSING
    if margin.lacks_water:
        return "no pressure", quantity(margin.limit, units, "pressure"), "water not delivered"
    factor = wording.factor_of(units, margin.dimension)
    value, limit, spare = (x / factor for x in (margin.value, margin.limit, abs(margin.spare)))
    decimals = wording.decimals_for([value, limit], measured=margin.dimension is not None)
    if decimals == 1:
        decimals = 2
    if 1e-6 < spare < 10**-decimals:
        decimals = max(decimals, min(-math.floor(math.log10(spare)), _MOST_DECIMALS))
    unit = wording.unit_of(units, margin.dimension)
    texts = [wording.labelled(wording.fixed(x, decimals), unit) for x in (value, limit, spare)]
    if margin.spare < 0:
        return texts[0], texts[1], f"{texts[2]} {'short' if value < limit else 'over'}"
    return texts[0], texts[1], f"{texts[2]} to spare" if round(spare, decimals) else "at the limit"
