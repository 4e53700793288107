"""Writing new nodes and links, each at the end of its section."""

from wdnopt_core import Edits, InputError, LinkKind, Network, NewPump, NewValve, Units
from wdnopt_epanet.conversions import setting_scale
from wdnopt_epanet.document import Document, number
from wdnopt_epanet.writing.pumps import add_efficiency, add_head_curve, copy_prices
from wdnopt_epanet.writing.statuses import has_ranges, status_word


def add_elements(document: Document, edits: Edits, network: Network) -> None:
    units = network.units
    length, diameter = units.factor("length"), units.factor("diameter")
    junctions = (
        [new.id, number(new.elevation / length), "0", *filter(None, [new.pattern])]
        for new in edits.new_junctions
    )
    document.append("JUNCTIONS", junctions)
    for tank in edits.new_tanks:
        sizes = tank.elevation, tank.initial_level, tank.min_level, tank.max_level, tank.diameter
        document.append("TANKS", [[tank.id, *(number(size / length) for size in sizes), "0"]])
    rows = []
    for pipe in edits.new_pipes:
        values = (
            pipe.length / length,
            pipe.diameter / diameter,
            pipe.roughness / network.roughness_factor,
        )
        status = status_word(pipe.is_open)
        rows.append([pipe.id, pipe.start, pipe.end, *map(number, values), "0", status])
    document.append("PIPES", rows)
    document.append("PUMPS", (_pump(document, new, units) for new in edits.new_pumps))
    document.append("VALVES", (_valve(new, units) for new in edits.new_valves))

    for pump in edits.new_pumps:
        add_efficiency(document, pump.id, pump.efficiency_curve, units)
        if pump.priced_like is not None:
            copy_prices(document, pump.priced_like, pump.id)
    for nodes in (edits.new_junctions, edits.new_tanks):
        document.append("COORDINATES", ([new.id, *map(number, new.xy)] for new in nodes if new.xy))
    bends = ([new.id, *map(number, xy)] for new in edits.new_pipes for xy in new.vertices)
    document.append("VERTICES", bends)
    _add_statuses(document, edits, units)


def _pump(document: Document, new: NewPump, units: Units) -> list[str]:
    curve = add_head_curve(document, new.id, new.head_curve, units)
    return [new.id, new.start, new.end, "HEAD", curve]


def _valve(new: NewValve, units: Units) -> list[str]:
    kind = LinkKind(new.kind)
    if kind < LinkKind.PRV or kind == LinkKind.GPV:
        raise InputError(
            f"the new valve {new.id} cannot be a {kind.name}. Use PRV, PSV, PBV, FCV or TCV."
        )
    diameter = number(new.diameter / units.factor("diameter"))
    sizes = [diameter, kind.name, _setting(new, units), number(new.minor_loss)]
    return [new.id, new.start, new.end, *sizes]


def _setting(new: NewValve, units: Units) -> str:
    return number(setting_scale(new.kind, units).to_file(new.setting))


def _add_statuses(document: Document, edits: Edits, units: Units) -> None:
    """A range of ids in [STATUS] may take in a new link, which then needs a line of its own."""
    every = has_ranges(document)
    rows = [[new.id, status_word(new.is_open)] for new in edits.new_pipes if every]
    rows += [
        [new.id, status_word(new.is_open)] for new in edits.new_pumps if every or not new.is_open
    ]
    for valve in edits.new_valves:
        if valve.is_open is not None:
            rows.append([valve.id, status_word(valve.is_open)])
        elif every:
            rows.append([valve.id, _setting(valve, units)])
    document.append("STATUS", rows)
