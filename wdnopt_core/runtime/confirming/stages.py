"""One solution from the stages of a design, each of which was confirmed by itself."""

from collections.abc import Mapping

from wdnopt_core.model.description import Caution, Margin, tightest
from wdnopt_core.results.result import Solution


def joined(own: Solution, stages: Mapping[str, Solution]) -> Solution:
    """It holds if every stage does. Each constraint shows its breaches, or its tightest stage."""
    by_constraint: dict[str, list[Margin]] = {}
    for name, stage in stages.items():
        for margin in stage.margins:
            if margin.case not in stages:
                case = name if margin.case in ("", "base") else f"{name}, {margin.case}"
                margin = margin.model_copy(update={"case": case})
            by_constraint.setdefault(margin.constraint, []).append(margin)
    margins = [margin for found in by_constraint.values() for margin in tightest(found)]
    return own.model_copy(
        update={
            "feasible": all(stage.feasible for stage in stages.values()),
            "margins": sorted(margins, key=lambda margin: margin.spare >= 0),
            "stages": {
                n: stage.model_copy(update={"decisions": {}}) for n, stage in stages.items()
            },
        }
    )


def in_stage(name: str, caution: Caution) -> Caution:
    return caution.model_copy(update={"text": f"In {name}: {caution.text}"})
