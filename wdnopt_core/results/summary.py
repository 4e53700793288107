"""A result in a few lines, in the units of the user's file."""

from html import escape

from wdnopt_core.model.description import Figure, Goal, describe_margin
from wdnopt_core.model.units import Units
from wdnopt_core.results.result import Opinion, Result, Solution, Status

_MOST_BREACHES = 10
_VERDICTS = {
    Status.OPTIMAL: "proven best",
    Status.INFEASIBLE: "proven: no design meets the constraints",
    Status.NONE_FOUND: "no design that meets the constraints was found",
    Status.INTERRUPTED: "this is the best so far",
}


def summary(result: Result) -> list[tuple[str, str]]:
    """Labels and their texts: the answer first, then what limits it, then how it was found."""
    lines = [("Status", _status(result))]
    lines += [("Caution", caution.text) for caution in result.cautions]
    if result.knee is not None:
        spread = f"{len(result.solutions):,} designs, hypervolume {result.hypervolume:.4f}"
        lines.append(("Front", f"{spread}; shown below is the knee, point {result.knee}"))
        lines += _cheapest(result)
    if result.solutions:
        best = result.best
        lines += [(goal.name, _objective(result, goal)) for goal in result.goals]
        lines += _comparison(result)
        lines += [(figure.label, _figure(figure, result.units)) for figure in best.details.figures]
        lines += _margins(best, result.units)
        if best.reference is not None:
            lines.append(("Under EPANET's constants", _opinion(best.reference, result.units)))
    if result.solver is not None:
        engine = f" on {result.evaluator}" if result.evaluator else ""
        spent = f"{result.evaluations:,} evaluation{'s' * (result.evaluations != 1)}"
        effort = f"{spent} in {result.seconds:.1f} s, seed {result.seed}"
        lines.append(("Search", f"{result.solver}{engine}: {effort}"))
    notes = [*result.notes, *(result.best.details.notes if result.solutions else ())]
    lines += [("About the model", caution.text) for caution in result.model_cautions]
    return lines + [("Note", note) for note in notes]


def summary_html(result: Result) -> str:
    cell = 'style="text-align:left;vertical-align:top"'
    rows = (
        f"<tr><th {cell}>{escape(a)}</th><td {cell}>{escape(b)}</td></tr>"
        for a, b in summary(result)
    )
    return f"<table>{''.join(rows)}</table>"


def _status(result: Result) -> str:
    if result.solver is None and not result.feasible:
        return "not feasible"
    parts = [
        f"{result.status}"
        + (f" ({_VERDICTS[result.status]})" if result.status in _VERDICTS else "")
    ]
    if result.feasible and result.confirmed_by:
        parts.append(f"confirmed by {result.confirmed_by}")
    if result.feasible and (count := len(result.cautions)):
        parts.append(f"with {count} caution{'s' * (count > 1)}")
    if result.solutions and not result.feasible:
        parts.append("the closest design is shown")
    return ", ".join(parts)


def _objective(result: Result, goal: Goal) -> str:
    def show(value: float | None) -> str:
        return "unknown" if value is None else result.units.show(value, goal.dimension, goal.unit)

    text = show(result.best.objectives[goal.name])
    if result.knee is not None:
        values = [solution.objectives[goal.name] or 0.0 for solution in result.solutions]
        text += f" (from {show(min(values))} to {show(max(values))} on the front)"
    return text


def _cheapest(result: Result) -> list[tuple[str, str]]:
    """Every design on a front meets the limits, so the knee may cost more than is needed."""
    if (point := result.cheapest) is None:
        return []
    values = result.solutions[point].objectives
    figures = (
        f"{goal.name} {result.units.show(values[goal.name] or 0.0, goal.dimension, goal.unit)}"
        for goal in result.goals
    )
    return [("Cheapest", f"point {point} meets the limits too, with {' and '.join(figures)}")]


def _comparison(result: Result) -> list[tuple[str, str]]:
    if result.improvement == 0 and not result.best.decisions:
        return []  # Nothing was decided, as in a ranking of bursts.
    goal, lines = result.goals[0], []

    def show(value: float) -> str:
        return result.units.show(value, goal.dimension, goal.unit)

    if result.bound is not None and result.knee is None:
        gap = "" if result.gap is None else f", a gap of {result.gap:.2%}"
        lines.append(("Bound", show(result.bound) + gap))
    if (gain := result.improvement) is not None and result.baseline is not None:
        before = result.baseline.objectives[goal.name] or 1.0
        caveat = "" if result.baseline.feasible else ", which breaks the constraints"
        change = f"{show(abs(gain))} ({abs(gain / before):.1%})"
        better = goal.gain or ("Saving" if goal.sense == "min" else "Gain")
        label = better if gain >= 0 else "Worse by"
        lines.append((label, f"{change} against {result.baseline_words(show(before))}{caveat}"))
    return lines


def _figure(figure: Figure, units: Units) -> str:
    if isinstance(figure.value, bool) or not isinstance(figure.value, int | float):
        return "unknown" if figure.value is None else str(figure.value)
    return units.show(figure.value, figure.dimension, figure.unit)


def _margins(solution: Solution, units: Units) -> list[tuple[str, str]]:
    broken = [margin for margin in solution.margins if margin.spare < 0]
    lines = [
        (
            "Fails" if broken else "Tightest",
            f"{margin.constraint}: {describe_margin(margin, units)}",
        )
        for margin in (broken or solution.margins)[:_MOST_BREACHES]
    ]
    if len(broken) > _MOST_BREACHES:
        lines.append(("Fails", f"and {len(broken) - _MOST_BREACHES:,} more, listed in result.json"))
    return lines


def _opinion(opinion: Opinion, units: Units) -> str:
    nearest = f"; {describe_margin(opinion.margins[0], units)}" if opinion.margins else ""
    return ("feasible" if opinion.feasible else "not feasible") + nearest
