"""What several problems show of one design, as one description."""

from collections.abc import Collection
from itertools import compress

from wdnopt_core.model.description import Description, Layer, Sheet


def joined(first: Description, own: Description, name: str) -> Description:
    """Tables of one name are both kept, and layers of one name are laid over each other."""
    tables = {
        f"{key}_{name}" if key in first.tables else key: table for key, table in own.tables.items()
    }
    layers = {
        kind: _overlaid(getattr(first, kind), getattr(own, kind))
        for kind in ("node_layers", "link_layers")
    }
    return first | own.model_copy(update={"tables": tables, **layers})


def without(described: Description, names: Collection[str]) -> Description:
    """Less the rows and the series of these elements."""
    timelines = [
        each.model_copy(update={"series": {k: v for k, v in each.series.items() if k not in names}})
        for each in described.timelines
    ]
    tables = {key: _sheet_without(table, names) for key, table in described.tables.items()}
    return described.model_copy(update={"tables": tables, "timelines": timelines})


def _sheet_without(sheet: Sheet, names: Collection[str]) -> Sheet:
    is_kept = [name not in names for name in sheet.columns[0].values]
    columns = [
        column.model_copy(update={"values": list(compress(column.values, is_kept))})
        for column in sheet.columns
        if column.name not in names
    ]
    return sheet.model_copy(update={"columns": columns})


def _overlaid(below: dict[str, Layer], above: dict[str, Layer]) -> dict[str, Layer]:
    layers = dict(above)
    for name in above.keys() & below.keys():
        pairs = zip(below[name].values, above[name].values, strict=True)
        values = [old if new is None else new for old, new in pairs]
        layers[name] = Layer(dimension=above[name].dimension, values=values)
    return layers
