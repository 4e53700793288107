"""What differs between two results: inputs, works, costs and margins."""

import json
from collections.abc import Iterator, Mapping
from typing import TypeVar

from wdnopt_core.errors import listing
from wdnopt_core.model.description import Margin, describe_margin
from wdnopt_core.results.result import Result
from wdnopt_core.results.works import flattened, works_in_words

_Line = tuple[str, str]
_Value = TypeVar("_Value")
_MOST_CHARACTERS = 60
_ARROW = " -> "


def differences(old: Result, new: Result) -> list[_Line]:
    """Labels and their texts, in the units of the first result."""
    new = new.model_copy(update={"units": old.units})
    lines = list(_inputs(old, new))
    if old.status != new.status:
        lines.append(("Status", f"{old.status}{_ARROW}{new.status}"))
    if old.solutions and new.solutions:
        lines += [*_works(old, new), *_objectives(old, new), *_margins(old, new)]
    for label, one, other in (("Caution gone", old, new), ("New caution", new, old)):
        kinds = {caution.kind for caution in other.cautions}
        lines += [(label, each.text) for each in one.cautions if each.kind not in kinds]
    return lines


def _changed(
    old: Mapping[str, _Value], new: Mapping[str, _Value]
) -> Iterator[tuple[str, _Value | None, _Value | None]]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)


def _inputs(old: Result, new: Result) -> Iterator[_Line]:
    """A file that only has another name or path is no change."""
    renamed = {
        (name, other)
        for name, digest in old.inputs.items()
        for other in new.inputs
        if new.inputs[other] == digest
    }
    for key, before, after in _changed(flattened(old.spec), flattened(new.spec)):
        if (str(before), str(after)) not in renamed and (before or after):
            yield "Spec", f"{key}: {_written(before)}{_ARROW}{_written(after)}"
    for name, before, after in _changed(old.inputs, new.inputs):
        if before and after:
            yield "File", f"{name} has changed"
    for name, before, after in _changed(old.versions, new.versions):
        if name.startswith("wdnopt") and before and after:
            yield "Software", f"{name}: {before}{_ARROW}{after}"


def _written(value: object) -> str:
    if value is None:
        return "not given"
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}..."


def _works(old: Result, new: Result) -> Iterator[_Line]:
    before, after = (works_in_words(each.best.details, old.units) for each in (old, new))
    changes = list(_changed(before, after))
    for element, was, now in changes:
        if was is None or now is None:
            yield "Work added" if was is None else "Work dropped", f"{element}: {was or now}"
        else:
            yield "Work changed", f"{element}: {was}{_ARROW}{now}"
    if changes:
        yield "Works in both", f"{sum(after.get(key) == text for key, text in before.items()):,}"
    # A schedule or a setting is no work, and has no words here.
    elif others := list(_changed(flattened(old.best.decisions), flattened(new.best.decisions))):
        both = [key for key, was, now in others if was is not None and now is not None]
        if both:
            yield "Decisions changed", listing(both, 20)


def _objectives(old: Result, new: Result) -> Iterator[_Line]:
    goals = {goal.name: goal for goal in (*old.goals, *new.goals)}
    for name, before, after in _changed(old.best.objectives, new.best.objectives):
        dimension, unit = goals[name].dimension, goals[name].unit
        shown = [
            "none" if x is None else old.units.show(x, dimension, unit) for x in (before, after)
        ]
        if shown[0] != shown[1]:
            change = f" ({(after - before) / abs(before):+.1%})" if before and after else ""
            yield name, _ARROW.join(shown) + change


def _margins(old: Result, new: Result) -> Iterator[_Line]:
    """Each constraint's tightest margin, and the elements that fail in only one of the two."""
    before, after = (_tightest(each) for each in (old, new))
    for constraint, was, now in _changed(before, after):
        yield "Tightest", f"{constraint}: {was or 'not asked'}{_ARROW}{now or 'not asked'}"
    for label, one, other in (("No longer fails", old, new), ("Now fails", new, old)):
        if elements := sorted(_failing(one) - _failing(other)):
            yield label, listing(elements, 20)


def _tightest(result: Result) -> dict[str, str]:
    margins: list[Margin] = sorted(result.best.margins, key=lambda margin: -margin.spare)
    return {margin.constraint: describe_margin(margin, result.units) for margin in margins}


def _failing(result: Result) -> set[str]:
    return {f"{m.constraint} at {m.element}" for m in result.best.margins if m.spare < 0}
