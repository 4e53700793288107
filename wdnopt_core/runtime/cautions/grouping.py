"""One caution for each kind, with the most harmful first."""

import re
from collections import Counter
from collections.abc import Iterable

from wdnopt_core.errors import listing
from wdnopt_core.model.description import Caution

_OF_A_PLUGIN = ""
_BY_HARM = (
    "export", "no_pressure", "cut_off", "unchecked_hour", "tank_empties", "week_ahead", "repeated",
    "epanet_versions", "water_age", "finer_step", "tank_not_refilling", "inward_leak",
    "water_balance", _OF_A_PLUGIN, "narrower_pipe", "more_energy",
    "epanet_warning", "rules_left_out", "partly_confirmed", "search_stuck", "search_improving",
)  # fmt: skip
_MOST_IN_FULL = 3
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z`])")


def grouped(cautions: Iterable[Caution]) -> list[Caution]:
    by_kind: dict[str, list[Caution]] = {}
    for caution in sorted(dict.fromkeys(cautions), key=_rank):
        by_kind.setdefault(caution.kind, []).append(caution)
    return [_merged(alike) for alike in by_kind.values()]


def _rank(caution: Caution) -> tuple[bool, int, float]:
    kind = caution.kind if caution.kind in _BY_HARM else _OF_A_PLUGIN
    return not caution.loses_supply, _BY_HARM.index(kind), -caution.severity


def _merged(alike: list[Caution]) -> Caution:
    """The worst few in full, then the elements of the others, then the advice that they share."""
    shown, rest = alike[:_MOST_IN_FULL], alike[_MOST_IN_FULL:]
    texts = [_SENTENCE_END.split(each.text) for each in shown]
    endings = Counter(sentences[-1] for sentences in texts if len(sentences) > 1)
    advice = [sentence for sentence, count in endings.items() if count > 1]
    said = dict.fromkeys(sentence for sentences in texts for sentence in sentences)
    parts = [sentence for sentence in said if sentence not in advice]
    if rest:
        names = listing(dict.fromkeys(name for each in rest for name in each.elements))
        count = "is 1" if len(rest) == 1 else f"are {len(rest):,}"
        parts.append(f"There {count} more of this kind{f', at {names}' * bool(names)}.")
    elements = tuple(dict.fromkeys(name for each in alike for name in each.elements))
    return alike[0].model_copy(update={"text": " ".join(parts + advice), "elements": elements})
