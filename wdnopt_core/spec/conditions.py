"""How a study differs from its network file."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Discriminator, Field, PlainSerializer, PlainValidator, Tag

from wdnopt_core.errors import InputError, suggest, under
from wdnopt_core.inputs.options import Id, Options
from wdnopt_core.inputs.quantity import Measured, Quantity, Time
from wdnopt_core.inputs.table import Table
from wdnopt_core.model.edits import Edits, TankEdit
from wdnopt_core.model.network import Network
from wdnopt_core.model.units import DAY
from wdnopt_core.spec.additions import demands_of_junctions
from wdnopt_core.spec.growth import MOST_GROWTH, Growth, grown
from wdnopt_core.spec.outages import Outage

_Span = Annotated[Quantity, Measured("time", "positive")]
_Level = Annotated[
    Quantity,
    PlainValidator(
        lambda given: Quantity.parse(given, "fraction" if "%" in str(given) else "length"),
        json_schema_input_type=str | float,
    ),
    PlainSerializer(str),
]
_LONGEST = 3650 * DAY
_ROUNDING = 1e-6


class Conditions(Options):
    """How this study differs from the file. The exported file holds these changes too."""

    demand_factor: Annotated[float, Field(gt=0, le=MOST_GROWTH)] | None = None
    """Multiplies every demand of the file, under every kind of loading."""
    growth: tuple[Growth, ...] = ()
    """On top of that, for some junctions: `[{nodes: {tag: east}, factor: 1.3}]`."""
    junctions: Table | None = None
    """New ones, as a table or GeoJSON: `id`, `elevation`, `x`, `y`, `demand`, `pattern`, `tag`."""
    mains: Table | None = None
    """Those that may be laid, likewise: `id`, `from`, `to`, `length`, `roughness`, `tag`."""
    duration: Time | None = None
    """The period to simulate, such as `24 h`. A steady file then runs through its patterns."""
    time_step: _Span | None = None
    """The hydraulic time step, such as `15 min`."""
    start_time: Time | None = None
    """The clock time at which the run starts. Patterns and timed controls keep their hours."""
    tank_levels: Annotated[
        Annotated[dict[Id, _Level], Tag("by tank")] | Annotated[Table, Tag("table")],
        Discriminator(lambda given: "by tank" if isinstance(given, Mapping) else "table"),
    ] = {}
    """The level of each of these tanks at the start, such as `{T1: 3.2 m, T2: 65%}`; or a table of
    `tank` and `level`. A percentage is of the range from the least level to the greatest."""
    out_of_service: tuple[Outage, ...] = ()
    """Such as `[{link: Well1, from: "0:00", to: "6:00"}, {tank: T1}]`."""

    def edits(self, network: Network) -> Edits:
        """For a network that has the new junctions and mains."""
        start = self._seconds("start_time", network, 0, DAY)
        given = demands_of_junctions(self.junctions, network)
        return Edits(
            demand_factor=self.demand_factor,
            demands=grown(self.growth, network, self.demand_factor or 1.0, given),
            duration=self._seconds("duration", network, 0, _LONGEST),
            hydraulic_step=self._seconds("time_step", network, 1, DAY),
            start_offset=None if start is None else (start - network.times.clock_start) % DAY,
            tanks=tank_edits(self._levels(network), network),
        )

    def _levels(self, network: Network) -> Mapping[str, Quantity]:
        if not isinstance(table := self.tank_levels, Table):
            return table
        with under("tank_levels"):
            return _measured_levels(table, network)

    def _seconds(self, key: str, network: Network, least: int, most: int) -> int | None:
        if (time := getattr(self, key)) is None:
            return None
        seconds: int = round(time.si(network.units))
        if not least <= seconds <= most:
            message = f"this must be from {least} s to {network.units.show(most, 'time')}."
            raise InputError(message, place=(key,))
        return seconds


def tank_edits(levels: Mapping[str, Quantity], network: Network) -> dict[str, TankEdit]:
    """For the key `tank_levels`."""
    tanks = {}
    for name, level in levels.items():
        with under("tank_levels", name):
            tanks[name] = TankEdit(initial_level=_level(network, name, level))
    return tanks


def _measured_levels(table: Table, network: Network) -> dict[str, Quantity]:
    nodes = table.elements(network.nodes, "tank" if table.has("tank") else "id")
    headers = (each.casefold() for each in table.headers if each.casefold().startswith("level"))
    cells = (str(cell) for _, row in table.rows for cell in row)
    if any("%" in text or "percent" in text for text in (*headers, *cells)):
        shares = table.numbers("level", "fraction")
        levels = [Quantity(100 * share, "%", "fraction") for share in shares]
    else:
        levels = [
            Quantity(x, "m", "length") for x in table.numbers("level", "length", network.units)
        ]
    found = {network.nodes.ids[node]: level for node, level in zip(nodes, levels, strict=True)}
    for row, (name, level) in enumerate(found.items()):
        try:
            _level(network, name, level)
        except InputError as error:
            raise table.error(error.message, row) from None
    return found


def _level(network: Network, name: str, given: Quantity) -> float:
    tanks = {network.nodes.ids[tank.node]: tank for tank in network.tanks}
    if name not in tanks:
        raise InputError(f"the network has no tank {name!r}. {suggest(name, tanks)}")
    low, high, level = tanks[name].min_level, tanks[name].max_level, given.si(network.units)
    if given.dimension == "fraction":
        level = low + level * (high - low)
    if not low - _ROUNDING <= level <= high + _ROUNDING:
        least, most = (network.units.show(each, "length") for each in (low, high))
        raise InputError(f"tank {name} holds from {least} to {most}. Give a level in that range.")
    return min(max(level, low), high)
