"""Holding the exported file to what was reported of its design."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from wdnopt_core.arrays import Floats, Ints
from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.replay import Replay
from wdnopt_core.model.description import (
    THE_HYDRAULICS,
    Caution,
    Margin,
    describe_margin,
    share_margin,
)
from wdnopt_core.model.network import Source
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.replays import (
    matching,
    overlaid,
    replay,
    snapshots_of,
    steps_at,
    with_cases_of,
)
from wdnopt_core.runtime.judging.judge import Judge
from wdnopt_core.runtime.preparing.site import StudySite

# A steady case is solved tightly. A run over time has the file's accuracy, and its errors add up.
_SAME_HEAD, _SAME_HEAD_OVER_TIME = 0.01, 0.1
_SAME_SHARE = 1e-3
_SAME_POWER_SHARE, _SAME_WATTS = 0.02, 50.0
_SHARE_OF_THE_RUN = 0.01
"""For so long the heads may differ, as they do when a pump switches a moment sooner."""
_NO_FLOW = 1e-6
"""In m³/s. A pump that is on, with nowhere to deliver, still shows a trace of flow."""
_SLIP = 60
"""In seconds."""
_UNSOLVED = share_margin(f"in the exported file, {THE_HYDRAULICS}", 0)
NOTABLE_VIOLATION = 1e-3
"""About a millimetre of pressure."""


@dataclass
class Verdict:
    faults: list[Margin] = field(default_factory=list)
    """Any of these makes the design infeasible."""
    cautions: list[Caution] = field(default_factory=list)
    run: Replay | None = None
    replayed: Batch | None = None
    """The design in the cases that `run` has."""
    drifted: Batch | None = None
    """The design with the file's own run, where that drifts from the simulated one, yet holds."""

    def fail(self, kind: str, text: str, margin: Margin) -> "Verdict":
        self.faults.append(margin.model_copy(update={"constraint": kind}))
        self.cautions.append(Caution(kind=kind, text=text))
        return self


@dataclass(frozen=True)
class Doubts:
    """What a further run of a confirmed design shows. It does not make the design infeasible."""

    cautions: tuple[Caution, ...] = ()
    holds: bool = True
    note: str = ""


def check_export(
    site: StudySite, judge: Judge, design: Batch, source: Source, most_cases: int
) -> Verdict:
    """`design` is the reference evaluator's own simulation, and `source` the file that holds it."""
    cases = design.task.loading.cases
    shown = design.in_cases(_sample(judge, design, most_cases)) if cases else design
    try:
        run = replay(site, source, snapshots_of(shown))
    except InputError as error:
        text = f"The exported file does not open: {error.message}"
        return Verdict().fail("export", text, _UNSOLVED)
    verdict = Verdict(run=run, replayed=shown)
    if not run.hydraulics.converged[0]:
        return verdict.fail("export", "The exported file does not solve.", _UNSOLVED)

    replayed = overlaid(shown, run)
    margin = difference(shown, replayed, run)
    if margin is not None and not cases and _has_slipped(shown, replayed):
        if not replayed.hydraulics.failed[0] and judge.violation(replayed)[0] == 0:
            verdict.drifted = replayed
            return verdict
        margin = worst_breach(judge, replayed) or margin
    if margin is None and not cases and judge.violation(design)[0] == 0:
        margin = worst_breach(judge, replayed)
    if margin is not None:
        text = (
            "The exported file does not give the figures that were simulated, so the design is "
            f"not confirmed. In that file, {describe_margin(margin, design.network.units)}."
        )
        return verdict.fail("export", text, margin)
    return _check_in_the_run(site, judge, design, source, verdict)


def breaks_limits(site: StudySite, judge: Judge, design: Batch, source: Source) -> bool:
    """Whether the file's run over time fails `check_export`, without the checks' own cases."""
    try:
        run = replay(site, source)
    except InputError:
        return True
    if not run.hydraulics.converged[0]:
        return True
    scores = judge.score(overlaid(design, run), with_own_cases=False)
    return bool(scores.violation[0] > NOTABLE_VIOLATION)


def _has_slipped(design: Batch, replayed: Batch) -> bool:
    """Whether two runs first part by a switch that comes moments apart, with the same levels.

    The file is solved to its own accuracy, which is enough for that. Each later switch widens the
    gap, so it is no sign that the file holds another design.
    """
    own, other = design.hydraulics.time[0], replayed.hydraulics.time[0]
    steps = min(len(own), len(other))
    apart = np.flatnonzero(own[:steps] != other[:steps])
    if not (len(apart) and design.network.tanks):
        return False
    step = apart[0]
    gap = np.abs(design.tank_level[0, : step + 1] - replayed.tank_level[0, : step + 1]).max()
    return bool(abs(own[step] - other[step]) <= _SLIP and gap <= _SAME_HEAD)


def worst_breach(judge: Judge, batch: Batch) -> Margin | None:
    """The first margin that fails, where the batch fails by more than a rounding."""
    if batch.hydraulics.failed[0] or judge.violation(batch)[0] > NOTABLE_VIOLATION:
        shown, failures = presentable(batch)
        margins = [*failures.margins, *judge.margins(shown)]
        return next((margin for margin in margins if margin.spare < 0), None)
    return None


def _sample(judge: Judge, design: Batch, most: int) -> Ints:
    """The cases that govern, then others that are evenly spread."""
    cases = design.task.loading.cases
    if len(cases) <= most:
        return np.arange(len(cases))
    governing = {margin.case for margin in judge.margins(design)}
    chosen = [number for number, case in enumerate(cases) if case.name in governing]
    chosen += np.linspace(0, len(cases) - 1, most).astype(int).tolist()
    return np.sort(list(dict.fromkeys(chosen))[:most])


def difference(design: Batch, replayed: Batch, run: Replay) -> Margin | None:
    """Where the replay is farthest from the design, if that is too far."""
    own, other, network = design.hydraulics, replayed.hydraulics, design.network
    extended = design.task.loading.extended
    own_steps = other_steps = np.arange(own.time.shape[1])
    if extended:
        times = np.union1d(own.time[0], other.time[0])
        own_steps, other_steps = steps_at(own, times), steps_at(other, times)
    # In a city's week each array is large, so they are worked on in place.
    allowed = own.head[0, own_steps]
    head_excess = np.abs(other.head[0, other_steps] - allowed)
    allowed -= network.nodes.elevation
    np.abs(allowed, out=allowed)
    allowed *= _SAME_SHARE
    allowed += _SAME_HEAD_OVER_TIME if extended else _SAME_HEAD
    head_excess /= allowed
    _excuse_islands(design, own_steps, head_excess)
    # A pump that the file lacks draws nothing there.
    is_there = matching(run, network).pumps >= 0
    power = [own.pump_power[0, own_steps], other.pump_power[0, other_steps] * is_there]
    power_excess = np.abs(power[1] - power[0]) / (_SAME_WATTS + _SAME_POWER_SHARE * power[0])

    excess = np.hstack([head_excess, power_excess])
    differs = excess.max(axis=1) > 1
    if extended and not differs[0]:
        lasting = np.diff(times, append=times[-1])
        if lasting[differs].sum() <= _SHARE_OF_THE_RUN * times[-1]:
            return None
        excess *= (differs & (lasting >= np.median(lasting[differs])))[:, None]
    if not differs.any():
        return None
    # The first difference is nearest to the cause.
    step = int((excess.max(axis=1) > 1).argmax())
    column, nodes = int(excess[step].argmax()), len(network.nodes)
    if column >= nodes:
        element = f"pump {network.links.ids[network.pumps[column - nodes].link]}"
        reported, value = (each[step, column - nodes] for each in power)
    else:
        element = f"node {network.nodes.ids[column]}"
        pairs = (design, own_steps), (replayed, other_steps)
        reported, value = (presentable(b)[0].pressure[0, at[step], column] for b, at in pairs)
    return Margin(
        element=element,
        case=replayed.step_name(other_steps[step]),
        value=value,
        limit=reported,
        spare=-max(abs(value - reported), 1e-9),
        dimension="power" if column >= nodes else "pressure",
    )


def _excuse_islands(design: Batch, steps: Ints, excess: Floats) -> None:
    """A node that closed links cut off has no true head."""
    network, cases = design.network, design.task.loading.cases
    always_open = design.is_open[0] & network.links.is_plain_pipe & ~network.operated
    cut_off = lru_cache(maxsize=64)(lambda key: network.cut_off(np.frombuffer(key, np.bool_)))
    for step in np.flatnonzero(excess.max(axis=1) > 1):
        is_open = always_open & ~cases[step].out_of_service if cases else always_open
        is_flowing = np.abs(design.hydraulics.flow[0, steps[step]]) > _NO_FLOW
        excess[step, cut_off((is_open | is_flowing).tobytes())] = 0


def _check_in_the_run(
    site: StudySite, judge: Judge, design: Batch, source: Source, verdict: Verdict
) -> Verdict:
    """A steady case has no past. With no tanks, it must hold in the file's run at its time too."""
    network, cases = design.network, design.task.loading.cases
    remembers = network.rules or any(control.node for control in network.controls)
    if network.tanks or not remembers:
        return verdict
    plain = np.flatnonzero(
        [
            case.time > 0
            and not case.out_of_service.any()
            and np.array_equal(case.demand, network.demand_at(case.time))
            for case in cases
        ]
    )
    if not len(plain) or judge.violation(design)[0] > 0:
        return verdict
    times = [cases[number].time for number in plain]
    run = replay(site, source, duration=max(times))
    if not run.hydraulics.converged[0]:
        return verdict
    run = replace(run, hydraulics=run.hydraulics.at_steps(steps_at(run.hydraulics, times)))
    if margin := worst_breach(judge, with_cases_of(design, overlaid(design.in_cases(plain), run))):
        text = (
            "The file's rules or pressure controls put it in another state than the steady case. "
            f"In its run, {describe_margin(margin, network.units)}. Use `loading: extended`."
        )
        verdict.fail("export", text, margin)
    return verdict
