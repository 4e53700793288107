"""Writing a design into the user's own text. Comments, order, units and encoding all stay."""

from collections.abc import Mapping

from wdnopt_core import Action, Edits, LinkKind, Network, Source
from wdnopt_epanet.document import Document
from wdnopt_epanet.engine_text import modernise_multiplier
from wdnopt_epanet.opening import cleaned
from wdnopt_epanet.reader import conversions, read
from wdnopt_epanet.writing.additions import add_elements
from wdnopt_epanet.writing.checks import check
from wdnopt_epanet.writing.controls import add_controls
from wdnopt_epanet.writing.demands import set_demands
from wdnopt_epanet.writing.elements import edit_elements
from wdnopt_epanet.writing.later_start import shift_controls, states_at
from wdnopt_epanet.writing.leaks import set_emitters, share_demands
from wdnopt_epanet.writing.options import scale_demand, set_damping, set_pressure_demand
from wdnopt_epanet.writing.release import release
from wdnopt_epanet.writing.tariff import set_tariff
from wdnopt_epanet.writing.times import edit_times


def write(source: Source, edits: Edits) -> bytes:
    if edits == Edits():
        return source.data
    document, network = Document(source.data), read(source)
    check(edits, network, cleaned(source).encoding)
    modernise_multiplier(document)
    add_elements(document, edits, network)
    if _acts_on_additions(edits, network):
        network = read(Source(source.name, document.encode()))

    released = {*edits.released_pumps, *edits.released_links}
    earlier: dict[str, Action] = {}
    if edits.start_offset:
        shift_controls(document, network, edits.start_offset)
        states = states_at(network, edits.start_offset)
        earlier = {link: state for link, state in states.items() if link not in released}
    if released:
        release(document, released, _spare_links(edits, network))
    edit_elements(document, edits, network, earlier)
    add_controls(document, edits, conversions(network))
    _set_tags(document, "NODE", edits.node_tags)
    _set_tags(document, "LINK", edits.link_tags)
    set_emitters(document, edits, network)
    set_demands(document, edits, network)
    share_demands(document, edits.demand_shares, network)
    if edits.tariff is not None:
        set_tariff(document, edits.tariff, network)
    edit_times(document, edits, network)
    if edits.demand_factor is not None:
        scale_demand(document, edits.demand_factor)
    if edits.pressure_demand is not None:
        set_pressure_demand(document, edits.pressure_demand, network.units)
    if edits.is_damped:
        set_damping(document)
    return document.encode()


def _ruled_links(edits: Edits) -> set[str]:
    return {action.link for rule in edits.new_rules for action in (*rule.then, *rule.otherwise)}


def _acts_on_additions(edits: Edits, network: Network) -> bool:
    premises = [premise for rule in edits.new_rules for premise in rule.premises]
    links = {*edits.pipes, *edits.valves, *edits.pumps, *_ruled_links(edits)}
    links |= {control.link for control in edits.new_controls} | {p.link for p in premises if p.link}
    nodes = {*edits.tanks, *(p.node for p in premises), *(c.node for c in edits.new_controls)}
    return not all(link in network.links for link in links) or not all(
        node is None or node in network.nodes for node in nodes
    )


def _spare_links(edits: Edits, network: Network) -> dict[str, str | None]:
    if not (ruled := _ruled_links(edits)):
        return {}
    links = network.links
    free = (links.kind != LinkKind.CHECK_VALVE_PIPE) & ~network.operated
    names = (links.ids[link] for link in free.nonzero()[0])
    return dict.fromkeys(ruled, next((name for name in names if name not in ruled), None))


def _set_tags(document: Document, kind: str, tags: Mapping[str, str]) -> None:
    """An element has one tag, so an old one is kept as a comment."""
    for line, row in document.rows("TAGS") if tags else ():
        if row[0].upper().startswith(kind) and row[1] in tags:
            line.comment_out()
    document.append("TAGS", ([kind, name, tag] for name, tag in tags.items()))
