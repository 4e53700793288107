"""Writing a design into the user's own text. Comments, order, units and encoding all stay."""

from collections.abc import Mapping

from wdnopt_core import Edits, Network, PipeEdit, Source
from wdnopt_epanet.document import Document, Line, number
from wdnopt_epanet.operation_edits import edit_operation
from wdnopt_epanet.reader import read

_END, _LENGTH, _DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(2, 8)
_STATUS_WORDS = ("OPEN", "CLOSED", "CV")


def write(source: Source, edits: Edits) -> bytes:
    if edits == Edits():
        return source.data
    document, network = Document(source.data), read(source)
    for line in document.lines("PIPES"):
        if edit := edits.pipes.get(line.tokens[0]):
            _edit_pipe(line, edit, network)
    _edit_statuses(document, edits.pipes, network)
    _add_elements(document, edits, network)
    _set_tags(document, "NODE", edits.node_tags)
    _set_tags(document, "LINK", edits.link_tags)
    edit_operation(document, edits, network)
    return document.encode()


def _status(is_open: bool) -> str:
    return "Open" if is_open else "Closed"


def _edit_pipe(line: Line, edit: PipeEdit, network: Network) -> None:
    links, units = network.links, network.units
    link = links.index(line.tokens[0])
    if edit.end is not None:
        line.set(_END, edit.end)
    for position, new, old, factor in (
        (_LENGTH, edit.length, links.length[link], units.factor("length")),
        (_DIAMETER, edit.diameter, links.diameter[link], units.factor("diameter")),
        (_ROUGHNESS, edit.roughness, links.roughness[link], network.roughness_factor),
    ):
        token = number((old if new is None else new) / factor)
        # EPANET 2.3 lets a line stop short, and fills in the rest.
        if position == len(line.tokens) or token != number(old / factor):
            line.set(position, token)

    if edit.is_open is not None and edit.is_open != links.is_open[link]:
        tokens = line.tokens
        if len(tokens) == _MINOR_LOSS:
            line.set(_MINOR_LOSS, "0")
        in_place_of_loss = len(tokens) == _STATUS and tokens[-1].upper().startswith(_STATUS_WORDS)
        line.set(_MINOR_LOSS if in_place_of_loss else _STATUS, _status(edit.is_open))


def _edit_statuses(document: Document, pipes: Mapping[str, PipeEdit], network: Network) -> None:
    """[STATUS] overrides [PIPES], so it must agree."""
    changed = {
        name: _status(bool(edit.is_open))
        for name, edit in pipes.items()
        if edit.is_open not in (None, network.links.is_open[network.links.index(name)])
    }
    has_ranges = False
    for line in document.lines("STATUS"):
        name, *rest = line.tokens
        has_ranges |= len(rest) > 1
        if len(rest) == 1 and name in changed:
            line.set(1, changed[name])
    if has_ranges:
        document.append("STATUS", changed.items())


def _add_elements(document: Document, edits: Edits, network: Network) -> None:
    length, diameter = network.units.factor("length"), network.units.factor("diameter")
    junctions = edits.new_junctions
    document.append(
        "JUNCTIONS", ([new.id, number(new.elevation / length), "0"] for new in junctions)
    )
    document.append("COORDINATES", ([new.id, *map(number, new.xy)] for new in junctions if new.xy))
    rows = []
    for pipe in edits.new_pipes:
        sizes = (
            pipe.length / length,
            pipe.diameter / diameter,
            pipe.roughness / network.roughness_factor,
        )
        rows.append(
            [pipe.id, pipe.start, pipe.end, *map(number, sizes), "0", _status(pipe.is_open)]
        )
    document.append("PIPES", rows)


def _set_tags(document: Document, kind: str, tags: Mapping[str, str]) -> None:
    """An element has one tag, so an old one is kept as a comment."""
    for line in list(document.lines("TAGS")) if tags else ():
        if line.tokens[0].upper().startswith(kind) and line.tokens[1] in tags:
            line.comment_out()
    document.append("TAGS", ([kind, name, tag] for name, tag in tags.items()))
