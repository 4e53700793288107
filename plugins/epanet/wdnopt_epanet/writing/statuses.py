"""Writing how links start the run. [STATUS] overrides a link's own line, so it must agree."""

from collections.abc import Collection, Mapping

from wdnopt_epanet.document import Document


def status_word(is_open: bool) -> str:
    return "Open" if is_open else "Closed"


def has_ranges(document: Document) -> bool:
    return any(len(row) > 2 for _, row in document.rows("STATUS"))


def set_statuses(document: Document, words: Mapping[str, str], stated: Collection[str]) -> None:
    """`stated` are the links whose own line says the same already."""
    settled = set(stated)
    for line, (name, *rest) in document.rows("STATUS") if words else ():
        if len(rest) > 1:
            settled.clear()
        elif name in words:
            line.set(1, words[name])
            settled.add(name)
    document.append("STATUS", (pair for pair in words.items() if pair[0] not in settled))
