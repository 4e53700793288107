"""Simulating a power cut from each of its possible starts."""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from wdnopt_core import (
    Batch,
    Bools,
    Case,
    CaseCheck,
    Context,
    Floats,
    Hydraulics,
    Ints,
    LinkKind,
    Margin,
    Settings,
    clock,
    tightest,
)
from wdnopt_pumping.network.switches import open_setting
from wdnopt_pumping.power_cut.restart import Restarts

_MOST_SHORT = 30.0
"""In metres. A node that is cut off has no true head, and counts as this far short."""
_A_SHARE_UNSERVED = 1000.0
_ROUNDING = 1e-9


class PowerCutCheck(CaseCheck):
    """Each start is a case. Its violation is each node's worst shortfall, summed over nodes."""

    def __init__(
        self,
        context: Context,
        pumps: Ints,
        starts: Ints,
        duration: int,
        least_head: Floats,
        on_standby: Callable[[Batch], Bools],
    ) -> None:
        self._site, self._pumps, self._on_standby = context.site, pumps, on_standby
        self._starts, self._least = starts, least_head
        self.own_cases = len(starts)
        network, links = context.network, context.network.links
        # What a level or a rule last did to these is known only from the run itself.
        watched = [control.link for control in network.controls if control.node is not None]
        watched += [link for rule in network.rules for link in rule.links]
        decided = [network.controls[index].link for index in context.plan.levers.controls]
        self._others = np.setdiff1d(links.indices(watched + decided), pumps)
        self._is_watched = np.isin(self._others, links.indices(watched))
        self._when_open = np.array([open_setting(network, links.ids[i]) for i in self._others])
        self._is_pump = links.kind[self._others] == LinkKind.PUMP
        self._restarts = Restarts(context, pumps, self._others, duration)
        self._known: WeakKeyDictionary[Hydraulics, dict[int, Floats]] = WeakKeyDictionary()

    def own_case_name(self, case: int) -> str:
        return f"a power cut from time {clock(self._starts[case])}"

    def by_case(self, batch: Batch, cases: Ints) -> Floats:
        if batch.hydraulics.failed.all():
            return np.zeros((len(batch), len(cases)))
        # A design is judged several times as it is confirmed, so what was found is kept.
        known, cuts = self._known.setdefault(batch.hydraulics, {}), self._cuts(batch)
        new = sorted(set(cases.tolist()) - known.keys())
        found = self._site.in_blocks(
            lambda block: self._excess(cuts(*block)),
            [(case,) for case in new],
            "power cuts",
            threads=False,
        )
        known.update(zip(new, found, strict=True))
        return np.column_stack([known[case] for case in cases.tolist()])

    def margins(self, design: Batch) -> list[Margin]:
        if design.hydraulics.failed[0]:
            return []
        case = int(self.by_case(design, np.arange(self.own_cases))[0].argmax())
        solved, nodes = self._cuts(design)(case).hydraulics, design.network.nodes
        name = self.own_case_name(case)
        if solved.failed[0]:
            met = 1 - solved.unserved[0] if solved.converged[0] else 0.0
            share = {"value": met, "limit": 1, "spare": met - 1, "dimension": "fraction"}
            return [
                Margin.model_validate({"element": "the demand that is met", "case": name, **share})
            ]
        head = solved.lowest_head[0]
        return tightest(
            Margin(
                element=f"node {nodes.ids[node]}",
                case=name,
                value=head[node] - nodes.elevation[node],
                limit=self._least[node] - nodes.elevation[node],
                spare=head[node] - self._least[node] + _ROUNDING,
                dimension="pressure",
            )
            for node in np.flatnonzero(np.isfinite(self._least))
        )

    def _excess(self, cut: Batch) -> Floats:
        solved = cut.hydraulics
        short = np.fmin(self._least - _ROUNDING - solved.lowest_head, _MOST_SHORT)
        worst, total = short.max(axis=1), short.clip(min=0).sum(axis=1)
        lost = np.where(solved.converged, solved.unserved, 1.0)
        failure = total + _MOST_SHORT + _A_SHARE_UNSERVED * lost
        return np.asarray(np.where(solved.failed, failure, np.where(worst > 0, total, worst)))

    def _cuts(self, batch: Batch) -> Callable[[int], Batch]:
        """Gives the batch solved in the cut of any case."""
        solved, rows = batch.hydraulics, np.arange(len(batch))
        level, flow = np.nan_to_num(batch.tank_level), solved.flow_in(self._others)
        low, high = batch.tank_values("min_level"), batch.tank_values("max_level")
        runs = self._on_standby(batch)[:, self._pumps]
        pumps = np.where(runs, Settings.OPEN, Settings.CLOSED)
        unsolved = replace(batch, solved=None)

        def cut(case: int) -> Batch:
            start = int(self._starts[case])
            step = np.maximum((solved.time <= start).sum(axis=1) - 1, 0)
            after = np.minimum(step + 1, level.shape[1] - 1)
            share = (start - solved.time[rows, step]) / np.maximum(solved.duration[rows, step], 1)
            now = level[rows, step] + (level[rows, after] - level[rows, step]) * share[:, None]
            others = self._states(batch, start, flow[rows, step] != 0)
            restart = self._restarts.at(start, batch.solved_by)
            return restart(unsolved, now.clip(low, high), np.hstack([pumps, others]))

        return cut

    def _states(self, batch: Batch, start: int, is_flowing: Bools) -> Floats:
        """The setting of each link that keeps its supply, as the run left it."""
        states = np.where(is_flowing, self._when_open, Settings.CLOSED)
        if self._is_watched.all() and not self._is_pump.any():
            return states
        links, timed = batch.task.links_in_case(
            batch.designs.settings, Case.at(batch.network, start)
        )
        for own, column in np.argwhere(self._others[:, None] == links):
            if not self._is_watched[own]:
                states[:, own] = timed[:, column]
        return states
