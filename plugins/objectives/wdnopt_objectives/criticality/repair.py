"""The problem `repair`: what to shut to work on one main, and what the town then has."""

from dataclasses import replace

import numpy as np

from wdnopt_core import (
    DAY,
    Batch,
    Description,
    Edits,
    Figure,
    FixedPlan,
    Id,
    InputError,
    LinkKind,
    Network,
    PipeEdit,
    Plan,
    Problem,
    PumpEdit,
    Quantity,
    Sheet,
    Site,
    SupplyLoss,
    Table,
    Time,
    ValveEdit,
    listing,
    under,
)
from wdnopt_objectives.criticality.failures import segments, single_pipes

_LOOK_AHEAD = 7 * DAY


class Repair(Problem):
    """Shut off one link, and give the valves, the consumers cut off and how long storage lasts."""

    name = "repair"
    since_api = 4
    extended_only = True

    link: Id
    """The pipe, pump or valve to work on."""
    valves: Table | None = None
    """Isolation valves, in the columns `link` and `node`. By default it has one at each end."""
    duration: Time = Quantity(8, "h", "time")
    """How long it is shut, from the start of the run. The limits must hold for so long."""

    def prepare(self, site: Site) -> Plan:
        return _RepairPlan(self, site)


class _RepairPlan(FixedPlan):
    """The consumers that are cut off draw nothing. The rest of the town runs as it does today."""

    limits_need_demand = True

    def __init__(self, options: Repair, site: Site) -> None:
        self._site, given = site, site.network
        links, ids = given.links, given.nodes.ids
        if (duration := round(options.duration.si(given.units))) < 60:
            raise InputError("give a minute or more, such as `8 h`.", place=("duration",))
        with under("link"):
            is_repaired = np.arange(len(links)) == links.index(options.link)
        with under("valves"):
            if options.valves is None:
                (segment,) = single_pipes(given, is_repaired)
            else:
                (segment,) = segments(
                    given, is_repaired, options.valves, np.zeros_like(is_repaired)
                )
        closed = segment.closed(given)
        # A valve bounds the segment where just one of its link and its node is inside.
        self._valves = [
            (links.ids[link], ids[node])
            for link in np.flatnonzero(closed)
            for node in (links.start[link], links.end[link])
            if (link in segment.links) != (node in segment.nodes)
        ]
        cut_off = given.cut_off((links.is_open | given.operated) & ~closed)
        self._consumers = np.flatnonzero(cut_off & given.has_demand)
        kinds = {links.ids[link]: links.kind[link] for link in np.flatnonzero(closed)}
        edits = Edits(
            duration=duration,
            released_links=tuple(kinds),
            pipes={n: PipeEdit(is_open=False) for n, k in kinds.items() if k < LinkKind.PUMP},
            pumps={n: PumpEdit(is_open=False) for n, k in kinds.items() if k == LinkKind.PUMP},
            valves={n: ValveEdit(is_open=False) for n, k in kinds.items() if k > LinkKind.PUMP},
            demands={ids[node]: 0.0 for node in np.unique(given.demands.node) if cut_off[node]},
            emitters={
                ids[node]: 0.0 for node in np.flatnonzero(cut_off & (given.nodes.emitter > 0))
            },
        )
        super().__init__(site.edited(edits), 0.0, edits)
        self._unchanged = site.edited(Edits(duration=duration))

    def baseline(self, given: Network) -> tuple[Network, float]:
        return self._unchanged, 0.0

    def describe(self, design: Batch, before: Batch | None) -> Description:
        given, site = self._site.network, self._site
        names = [given.nodes.ids[node] for node in self._consumers]
        demand = np.bincount(given.demands.node, given.demands.base, len(given.nodes))
        valves = {"link": [link for link, _ in self._valves], "node": [n for _, n in self._valves]}
        consumers = {"node": names, "base_demand": demand[self._consumers].tolist()}
        tables = {
            "valves_to_shut": Sheet.of("Valves to shut", valves),
            "cut_off": Sheet.of(
                "Consumers cut off", consumers, ["base_demand"], base_demand="flow"
            ),
        }
        week = site.simulate(site.edited(replace(self._edits, duration=_LOOK_AHEAD)))
        loss, end = SupplyLoss.of(week), float(week.hydraulics.time[0, -1])
        lasts = Figure(label="Storage lasts", value=f"over {given.units.show(end, 'time')}")
        if (first := min([loss.time, *loss.dry.values()])) < np.inf:
            lasts = Figure(label="Storage lasts", value=first, dimension="time")
        figures = [
            Figure(
                label="Valves to shut", value=listing((f"{a} at {b}" for a, b in self._valves), 20)
            ),
            Figure(label="Consumers cut off", value=listing(names) or "none"),
            lasts,
        ]
        notes = [f"If it stays shut: {s[0].lower()}{s[1:]}" for s in loss.sentences(given)]
        return Description(figures=figures, tables=tables, notes=notes)
