"""One design's failures, ranked: the tables, the figures and the map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Case,
    Caution,
    Description,
    Figure,
    Floats,
    Layer,
    Network,
    Sheet,
    listing,
)
from wdnopt_objectives.criticality.failures import Failure
from wdnopt_objectives.criticality.outages import Outages

_MOST_CRITICAL = 10


class Ranking:
    """`stands` is by link: whether the design has it in service."""

    def __init__(
        self,
        network: Network,
        usual: Case,
        failures: Sequence[Failure],
        outages: Outages,
        *,
        by_risk: bool,
    ) -> None:
        """With `by_risk`, the order is by bursts a year times unserved demand."""
        self._network, self._usual, self._failures = network, usual, failures
        self._outages, self._by_risk = outages, by_risk
        self._has_segments = any(len(each.nodes) for each in failures)

    def layers(self, design: Batch, stands: Bools) -> Description:
        values = np.full(len(self._network.links), np.nan)
        for failure, unserved in zip(self._failures, self._unserved(design)[1:], strict=True):
            values[failure.pipes[stands[failure.pipes]]] = unserved
        layer = Layer(dimension="flow", values=values.round(7).tolist())
        return Description(link_layers={"unserved_demand": layer})

    def describe(self, design: Batch, stands: Bools, weight: Floats | None) -> Description:
        """`weight` is by link."""
        unserved, asked = self._unserved(design), self._outages.asked
        harm = np.nan_to_num(unserved[1:], nan=2 * asked)
        if self._by_risk and weight is not None:
            harm *= [weight[each.pipes] @ stands[each.pipes] for each in self._failures]
        ranked = np.argsort(-harm, kind="stable")
        ranked = ranked[[stands[self._failures[row].pipes].any() for row in ranked]]
        failures, lost = [self._failures[row] for row in ranked], unserved[ranked + 1]
        pipes = [failure.pipes[stands[failure.pipes]] for failure in failures]
        columns: dict[str, Any] = {
            "rank": range(1, len(failures) + 1),
            "id": [failure.name for failure in failures],
            **({"pipes": map(len, pipes)} if self._has_segments else {}),
            "length": [self._network.links.length[each].sum() for each in pipes],
            "unserved_demand": lost,
            "share": lost / asked,
            "cut_off_demand": self._outages.cut_off[ranked + 1].round(12),
        }
        if weight is not None:
            columns["weight"] = [weight[each].sum() for each in pipes]
        if self._by_risk:
            columns["risk"] = lost * columns["weight"]
        tables = {
            "criticality": Sheet.of(
                "Criticality", columns,
                length="length", unserved_demand="flow", share="fraction", cut_off_demand="flow",
                risk="flow",
            )
        }  # fmt: skip
        if len(failures) > 3 * _MOST_CRITICAL:
            tables = {"most_critical": _top(tables["criticality"])} | tables
        if self._has_segments:
            tables["segments"] = self._segments(failures)
        return Description(
            figures=self._figures(failures, lost, float(unserved[0])),
            tables=tables,
            notes=self._outages.notes(design),
            cautions=_unsolved([failures[row].name for row in np.flatnonzero(np.isnan(lost))])
            + self._outages.cautions(design),
        )

    def _unserved(self, design: Batch) -> Floats:
        return np.asarray(self._outages.unserved(design)[0])

    def _figures(self, failures: list[Failure], lost: Floats, usually: float) -> list[Figure]:
        show, asked = self._network.units.show, self._outages.asked
        noun = "segment" if self._has_segments else "pipe"
        case = "" if self._usual.name == "base" else f" ({self._usual.name})"
        figures = [Figure(label=f"Demand{case}", value=asked, dimension="flow")]
        if usually > 0:
            figures.append(Figure(label="Unserved with no burst", value=usually, dimension="flow"))
        if (lost > 0).any():
            first = int((~np.isnan(lost)).argmax())
            name, most = failures[first].name, lost[first]
            text = f"{name}: {show(most, 'flow')} ({most / asked:.1%})"
            figures.append(Figure(label=f"Most critical {noun}", value=text))
        harmful = np.count_nonzero(lost > usually + 1e-5 * asked)
        label = f"{noun.capitalize()}s whose loss leaves demand unserved"
        return [*figures, Figure(label=label, value=f"{harmful:,} of {len(failures):,}")]

    def _segments(self, failures: list[Failure]) -> Sheet:
        rows = [
            (failure.name, elements.noun, elements.ids[member])
            for failure in failures
            for elements, members in (
                (self._network.links, failure.links),
                (self._network.nodes, failure.nodes),
            )
            for member in members
        ]
        columns = zip(("segment", "kind", "id"), zip(*rows, strict=True), strict=False)
        return Sheet.of("Segments", dict(columns))


def _top(ranking: Sheet) -> Sheet:
    """A report puts a long table in its appendix, and this one in its body."""
    columns = [c.model_copy(update={"values": c.values[:_MOST_CRITICAL]}) for c in ranking.columns]
    return Sheet(title="The most critical", columns=columns)


def _unsolved(names: list[str]) -> list[Caution]:
    text = (
        f"The hydraulics do not solve with these out of service: {listing(names)}. Each counts as "
        "the loss of all the demand. Look at them in EPANET, or leave them out of `pipes`."
    )
    return [Caution(kind="unsolved_burst", text=text)] if names else []
