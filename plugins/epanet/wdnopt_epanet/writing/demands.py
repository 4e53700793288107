"""Writing the base demands of single junctions."""

from collections import defaultdict

from wdnopt_core import Edits, Network
from wdnopt_epanet.document import Document, Line, number
from wdnopt_epanet.writing.options import demand_multiplier


def set_demands(document: Document, edits: Edits, network: Network) -> None:
    """The categories of a junction keep their shares. Lines in [DEMANDS] overrule [JUNCTIONS]."""
    if not edits.demands:
        return
    unit = network.units.factor("flow") * demand_multiplier(document) * (edits.demand_factor or 1)
    categories: defaultdict[str, list[tuple[Line, float]]] = defaultdict(list)
    for line, row in document.rows("DEMANDS"):
        if row[0] in edits.demands and len(row) > 1:
            categories[row[0]].append((line, float(row[1])))
    for name, lines in categories.items():
        total = sum(base for _, base in lines)
        for line, base in lines:
            share = base / total if total else 1 / len(lines)
            line.set(1, number(share * edits.demands[name] / unit))
    for line, row in document.rows("JUNCTIONS"):
        if row[0] in edits.demands and row[0] not in categories:
            if len(row) == 1:
                line.set(1, "0")
            line.set(2, number(edits.demands[row[0]] / unit))
