"""What a note says of the network, apart from what it advises on the spec."""

import re
from dataclasses import dataclass

from wdnopt_core import Result

Parts = list[str]
"""Plain text and keys of the spec, in turn."""

_QUOTED_KEY = re.compile("`([^`]+)`")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z`])")


@dataclass(frozen=True)
class Remarks:
    """A client reads the first three. The advice is for whoever writes the spec."""

    cautions: list[Parts]
    model_cautions: list[Parts]
    notes: list[Parts]
    advice: list[Parts]
    """Each text that names a key of the spec, whole."""


def remarks(result: Result) -> Remarks:
    cautions = [each.text for each in result.cautions]
    of_model = [each.text for each in result.model_cautions]
    notes = [*result.notes, *(result.best.details.notes if result.solutions else ())]
    return Remarks(
        # A caution is never hidden, even if it opens with a key.
        [_parts(_findings(text) or text) for text in cautions],
        [_parts(_findings(text) or text) for text in of_model],
        [_parts(findings) for findings in map(_findings, notes) if findings],
        [
            _parts(text)
            for text in (*filter(_findings, cautions + of_model), *notes)
            if _QUOTED_KEY.search(text)
        ],
    )


def _findings(text: str) -> str:
    """The sentences that name no key; or nothing, if the first one does."""
    first, *others = _SENTENCE_END.split(text)
    if _QUOTED_KEY.search(first):
        return ""
    return " ".join([first, *(each for each in others if not _QUOTED_KEY.search(each))])


def _parts(text: str) -> Parts:
    return _QUOTED_KEY.split(text)
