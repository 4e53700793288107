"""Refusing edits that name an unknown element or one of the wrong kind, before any is written."""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain

from wdnopt_core import Edits, InputError, LinkKind, Links, Network, NodeKind, Nodes, suggest
from wdnopt_epanet.writing.elements import check_tank

_MOST_ID_BYTES = 31
_PIPES = (LinkKind.CHECK_VALVE_PIPE, LinkKind.PIPE)
_VALVES = tuple(kind for kind in LinkKind if kind > LinkKind.PUMP)


def check(edits: Edits, network: Network, encoding: str) -> None:
    new_nodes = [(new.id, NodeKind.JUNCTION) for new in edits.new_junctions]
    new_nodes += [(new.id, NodeKind.TANK) for new in edits.new_tanks]
    new_links = [(new.id, LinkKind.PIPE) for new in edits.new_pipes]
    new_links += [(new.id, LinkKind.PUMP) for new in edits.new_pumps]
    new_links += [(new.id, new.kind) for new in edits.new_valves]
    nodes = _kinds(network.nodes, new_nodes, encoding)
    links = _kinds(network.links, new_links, encoding)

    ends = [(each.start, each.end) for each in edits.pipes.values()]
    for added in (edits.new_pipes, edits.new_pumps, edits.new_valves):
        ends += [(new.start, new.end) for new in added]
    models = [new.priced_like for new in edits.new_pumps]
    _expect(chain(edits.node_tags, *ends), nodes, "node", tuple(NodeKind))
    _expect([*edits.emitters, *edits.demands], nodes, "junction", (NodeKind.JUNCTION,))
    _expect(edits.tanks, nodes, "tank", (NodeKind.TANK,))
    _expect([*edits.link_tags, *edits.released_links], links, "link", tuple(LinkKind))
    _expect(edits.pipes, links, "pipe", _PIPES)
    _expect(edits.valves, links, "valve", _VALVES)
    _expect([*edits.pumps, *edits.released_pumps, *models], links, "pump", (LinkKind.PUMP,))
    for rule in edits.new_rules:
        _check_id(rule.id, encoding)
    for tank in edits.new_tanks:
        check_tank(tank.id, tank.initial_level, tank.min_level, tank.max_level, tank.diameter)


def _kinds(own: Nodes | Links, added: Iterable[tuple[str, int]], encoding: str) -> dict[str, int]:
    kinds = dict(zip(own.ids, own.kind.tolist(), strict=True))
    for name, kind in added:
        _check_id(name, encoding)
        if name in kinds:
            raise InputError(f"the network has a {own.noun} {name!r} already. Use another id.")
        kinds[name] = kind
    return kinds


def _check_id(name: str, encoding: str) -> None:
    size = len(name.encode(encoding, "replace"))
    if not 0 < size <= _MOST_ID_BYTES or name[0] == "[" or set(name) & set(';"\t\r\n'):
        raise InputError(
            f"EPANET cannot take the id {name!r}. Use 1 to {_MOST_ID_BYTES} characters, with no "
            "semicolon or quote."
        )


def _expect(
    names: Iterable[str | None], kinds: Mapping[str, int], noun: str, allowed: Collection[int]
) -> None:
    for name in names:
        if name is not None and kinds.get(name) not in allowed:
            fitting = [each for each, kind in kinds.items() if kind in allowed]
            fault = (
                f"{name!r} is not a {noun}"
                if name in kinds
                else f"the network has no {noun} {name!r}"
            )
            raise InputError(f"{fault}. {suggest(name, fitting)}")
