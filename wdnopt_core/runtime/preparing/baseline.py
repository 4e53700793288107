"""The study's one baseline: today's network, and the network under its growth with no works."""

from collections.abc import Iterable
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError, listing
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.limit import LazyLimit, Limit
from wdnopt_core.model.edits import Edits
from wdnopt_core.model.loading import Loading
from wdnopt_core.model.matching import Matching
from wdnopt_core.model.network import Network
from wdnopt_core.model.settings import Levers
from wdnopt_core.runtime.judging.real_water import is_dry
from wdnopt_core.runtime.preparing.choosing import choose_evaluator
from wdnopt_core.runtime.preparing.definitions import Definition
from wdnopt_core.runtime.preparing.following import doubt_of, following_reference
from wdnopt_core.runtime.preparing.levers import links_that_could_open

if TYPE_CHECKING:
    from wdnopt_core.runtime.preparing.site import StudySite

_MOST_VALUES = 1_000_000
"""Cases × elements that are solved at once."""
_CASES_AT_ONCE = 96
_MOST_NAMED = 20


class Reference:
    """One of the two networks of a baseline, under one group's loading."""

    def __init__(self, site: "StudySite", network: Network, loading: Loading, name: str) -> None:
        self._site, self.network, self.loading = site, network, loading
        self.name = name
        """To follow "no worse than"."""
        self._measured: dict[tuple[str, str], Floats | None] = {}

    @cached_property
    def run(self) -> Batch:
        return self._site.simulate(self.network, self.loading)

    @cached_property
    def dry_tanks(self) -> frozenset[str]:
        """Those that run empty here, and so may in a design too."""
        tanks, ids = self.network.tanks, self.network.nodes.ids
        if not (self.loading.extended and tanks) or self.run.hydraulics.failed[0]:
            return frozenset()
        is_ever_dry = is_dry(self.run)[0].any(axis=0)
        return frozenset(ids[t.node] for t, dry in zip(tanks, is_ever_dry, strict=True) if dry)

    def eased(self, limit: Limit, network: Network, loading: Loading) -> Limit | None:
        """A limit on another network, asking no element for more than it has here.

        It is None if this network does not solve.
        """
        matching = Matching.of(self.network, network)
        places = matching.nodes if limit.on_nodes else matching.links
        if limit.on_nodes and (new := self._site.new_junctions):
            places = np.where(np.isin(network.nodes.ids, new), -1, places)
        row_of = {case.name: row for row, case in enumerate(self.loading.cases)}
        rows = np.array([row_of.get(case.name, -1) for case in loading.cases] or [0])
        if [c.name for c in loading.cases] == [c.name for c in self.loading.cases]:
            rows = np.arange(len(rows))  # Two cases may have one name.
        if len(self.loading.cases) * len(places) > LazyLimit.MOST_VALUES:
            return self._eased_sparsely(limit, rows, places)
        if (values := self._values(limit)) is None:
            return None
        return limit.no_worse_than(_matched(values[rows], rows, places))

    def _eased_sparsely(self, limit: Limit, rows: Ints, places: Ints) -> Limit | None:
        """For thousands of cases: it solves only these rows, and keeps only what it eases."""

        def stated(cases: Ints) -> Floats:
            return np.broadcast_to(limit.in_cases(cases).values, (len(cases), len(places)))

        def changes(block: Ints) -> list[tuple[Ints, Floats]] | None:
            cases = tuple(self.loading.cases[row] for row in rows[block])
            if (values := self._measure(limit, Loading(cases))) is None:
                return None
            after = limit.in_cases(block).no_worse_than(_matched(values, rows[block], places))
            eased = np.atleast_2d(after.values)
            is_eased = np.abs(eased - stated(block)) > 0
            return [(np.flatnonzero(at), row[at]) for at, row in zip(is_eased, eased, strict=True)]

        site, task = self._site, self._site.task(self.network, Levers(), self.loading)
        evaluator = choose_evaluator(site.study.evaluator, task)[0]
        threads = evaluator.thread_safe and not doubt_of(site, evaluator, task)
        blocks = np.split(np.arange(len(rows)), range(_CASES_AT_ONCE, len(rows), _CASES_AT_ONCE))
        found = site.in_blocks(changes, blocks, f"cases {self.name}", threads=threads)
        by_case = [change for block in found for change in block or ()]
        if len(by_case) < len(rows):
            return None

        def eased_rows(cases: Ints) -> Floats:
            values = stated(cases).copy()
            for row, case in zip(values, cases.tolist(), strict=True):
                row.put(*by_case[case])
            return values

        return LazyLimit.of(limit, (len(rows), len(places)), eased_rows)

    def _values(self, limit: Limit) -> Floats | None:
        """Shape (cases, elements), with the worst step of a run over time."""
        key = limit.measure, limit.side
        if key not in self._measured:
            cases, elements = self.loading.cases, len(self.network.nodes) + len(self.network.links)
            size = max(_MOST_VALUES // elements, 1)
            blocks = [cases[first : first + size] for first in range(0, len(cases), size)] or [()]
            found = [self._measure(limit, Loading(block)) for block in blocks]
            known = [each for each in found if each is not None]
            self._measured[key] = np.vstack(known) if len(known) == len(found) else None
        return self._measured[key]

    def _measure(self, limit: Limit, loading: Loading) -> Floats | None:
        """It is NaN at a node that no main reaches yet, and for a fire at such a node."""
        network = self.network
        is_cut_off = network.cut_off(links_that_could_open(network, Levers()))
        if not is_cut_off.any():
            return self._solve(limit, loading)
        cases = loading.cases
        is_real = np.array(
            [c.hydrant is None or not is_cut_off[c.hydrant] for c in cases] or [True]
        )
        elements = network.nodes if limit.on_nodes else network.links
        values = np.full((len(is_real), len(elements)), np.nan)
        if is_real.any():
            if (found := self._solve(limit, Loading(tuple(compress(cases, is_real))))) is None:
                return None
            values[is_real] = np.where(is_cut_off, np.nan, found) if limit.on_nodes else found
        return values

    def _solve(self, limit: Limit, loading: Loading) -> Floats | None:
        site = self._site
        task = site.task(self.network, Levers(), loading)
        evaluator = choose_evaluator(site.study.evaluator, task)[0]
        runs = [site.solve(task, following_reference(site, evaluator, task))]
        if not runs[0].hydraulics.converged[0]:
            return None
        worst = np.min if limit.side == "min" else np.max
        if not loading.extended:
            if doubt_of(site, evaluator, task):
                runs.append(site.solve(task, site.reference))
            solved = (run for run in runs if run.hydraulics.converged[0])
            return np.asarray(worst([limit.measured(run) for run in solved], axis=0))
        # Over time the engines drift apart, and to change nothing must hold in both of them.
        runs += [self.run] if self.run.hydraulics.converged[0] else []
        steps = np.vstack([limit.measured(run) for run in runs])
        return np.asarray(worst(steps, axis=0, keepdims=True))


def _matched(values: Floats, rows: Ints, places: Ints) -> Floats:
    """The values at these places, with NaN for a case or an element that is -1."""
    return np.where((rows >= 0)[:, None] & (places >= 0), values[:, places], np.nan)


class StudyBaseline:
    """The `Baseline` of one group of scenarios, or of its one steady case `only`."""

    def __init__(self, site: "StudySite", definition: Definition, only: str | None = None) -> None:
        self._site, self.definition, self._only = site, definition, only

    @property
    def has_growth(self) -> bool:
        return bool(self.cause)

    @cached_property
    def cause(self) -> str:
        """What the network with no works has and today's has not, to follow "the"."""
        site, entries = self._site, (entry for _, entry in self.definition.entries)
        in_cases = any(entry.demand_factor > 1 or entry.demands is not None for entry in entries)
        in_conditions = site.growth > 1 or bool(site.before_growth)
        grows = in_cases or in_conditions or self.definition.growth != Edits()
        return " with the ".join(["growth"] * grows + ["outage"] * bool(site.out_of_service))

    @property
    def today(self) -> Batch:
        return self.of_today.run

    @property
    def no_works(self) -> Batch:
        return self.of_no_works.run

    @cached_property
    def of_no_works(self) -> Reference:
        name = "with no works" if self.has_growth else "today"
        return self._reference(self._site.unchanged, self.definition, name)

    @cached_property
    def of_today(self) -> Reference:
        if not self.has_growth:
            return self.of_no_works
        site = self._site
        network = site.unchanged
        if site.out_of_service:
            network = site.with_edits(site.in_service, site.edits_of(network) or Edits())
        if site.growth > 1 or site.before_growth:
            demands = {name: own * min(site.growth, 1) for name, own in site.before_growth.items()}
            factor = 1 / site.growth if site.growth > 1 else None
            network = site.edited(Edits(demand_factor=factor, demands=demands), network.source)
        return self._reference(network, self.definition.without_growth(network), "today")

    def over_period(self) -> "StudyBaseline":
        return self._over_period

    @cached_property
    def _over_period(self) -> "StudyBaseline":
        if self.definition.kind == "extended":
            return self
        return self._site.period_baseline(self.definition)

    def in_case(self, name: str) -> "StudyBaseline":
        return StudyBaseline(self._site, self.definition, name)

    def _reference(self, network: Network, definition: Definition, name: str) -> Reference:
        site = self._site
        network = site.with_edits(network, definition.all_edits)
        loading = definition.loading(network, site.origin)[0]
        if self._only is not None:
            loading = Loading(
                tuple(c for c in loading.cases if c.name == self._only) or loading.cases[:1]
            )
        return Reference(site, network, loading, name)


def eased_limit(
    limit: Limit, reference: Reference, network: Network, loading: Loading, *, is_asked_for: bool
) -> Limit:
    """`is_asked_for` says that the spec has `no_worse_than_today`, and so needs a today."""
    eased = reference.eased(limit, network, loading)
    if eased is None and is_asked_for:
        raise InputError(
            "the network does not solve as it stands, so there is no today to compare with. "
            "`wdnopt inspect` says where it fails. Mend that, or remove `no_worse_than_today` or "
            "`by_year`.",
        )
    return eased or limit


def easing_note(
    name: str, before: Limit, after: Limit, reference: Reference, network: Network
) -> str:
    """The elements at which a limit was eased, in a sentence; or nothing, if there are none."""
    pairs: Iterable[tuple[Limit, Limit]] = [(before, after)]
    if isinstance(after, LazyLimit):
        pairs = ((before.in_cases(block), after.in_cases(block)) for block in after.blocks())
    changed = (np.atleast_2d(np.abs(old.values - new.values) > 0) for old, new in pairs)
    is_eased = np.any([each.any(axis=0) for each in changed], axis=0)
    if not is_eased.any():
        return ""
    elements = network.nodes if before.on_nodes else network.links
    names = listing((elements.ids[each] for each in np.flatnonzero(is_eased)), _MOST_NAMED)
    return (
        f"{name} is held to be no worse than {reference.name} at these {elements.noun}s: {names}."
    )
