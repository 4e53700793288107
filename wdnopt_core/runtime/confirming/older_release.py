"""The exported file in the reference engine's older release, which most users run."""

from wdnopt_core.errors import InputError
from wdnopt_core.interfaces.batch import Batch
from wdnopt_core.interfaces.replay import HasOlderRelease
from wdnopt_core.model.description import Caution, Margin, case_phrase, describe_margin
from wdnopt_core.model.units import Dimension
from wdnopt_core.runtime.confirming.confirmer import Outcome
from wdnopt_core.runtime.confirming.cut_off import presentable
from wdnopt_core.runtime.confirming.export import Doubts, difference
from wdnopt_core.runtime.confirming.replays import (
    overlaid,
    replay_in_older,
    snapshots_of,
    with_cases_of,
)

OLDER_RELEASE = "epanet_versions"
"""The kind of its cautions."""
# Two releases switch a pump a moment apart, so a design that sits on a limit may pass it by this.
_DRIFT: dict[Dimension | None, float] = {"pressure": 0.02, "length": 0.02, "time": 60.0}
_DRIFT_SHARE = 0.01


def in_older_release(outcome: Outcome) -> Doubts | None:
    """For a design whose file is confirmed. It is None where nothing could be run."""
    outcome.in_older = outcome.in_older or _compared(outcome)
    return outcome.in_older


def _compared(outcome: Outcome) -> Doubts | None:
    site, design = outcome.group.site, outcome.verdict.drifted or outcome.verdict.replayed
    if not (isinstance(engine := site.reference, HasOlderRelease) and design and outcome.source):
        return None
    name, units = engine.older_release, design.network.units
    source = site.exported(outcome.definition.edits, outcome.source)
    site.blocks.tell(f"Running the file in {name}.")
    try:
        run = engine.replay_in_older(source, snapshots_of(design))
    except InputError as error:
        if replay_in_older(site, site.network.source, duration=0, heads_only=True):
            return _fails(outcome, f"{name} cannot open the exported file: {error.message}")
        text = f"{name} cannot open your own file, so the design was not run there."
        return Doubts((Caution(kind=OLDER_RELEASE, text=text, about_model=True),))
    if run is None:
        return None
    outcome.older_run, older = run, overlaid(design, run)
    if not run.hydraulics.converged[0]:
        when = case_phrase(older.step_name(-1)) * design.task.loading.extended
        return _fails(outcome, f"{name} does not solve the exported file{when}.")
    gap = difference(design, older, run)
    if (breach := _breach(outcome, older)) is not None:
        text = f"In {name}, the exported file breaks {breach.constraint}: "
        text += f"{describe_margin(breach, units)}."
        return _fails(
            outcome, text, loses_supply=breach.lacks_water or breach.constraint == "supplied"
        )
    if gap is None:
        return Doubts()
    text = f"{name} keeps the limits, but gives other figures: {describe_gap(gap, design)}."
    if causes := _causes(outcome):
        return Doubts((Caution(kind=OLDER_RELEASE, text=text + causes),))
    return Doubts(note=text)


def describe_gap(gap: Margin, design: Batch) -> str:
    other, own = (design.network.units.show(x, gap.dimension) for x in (gap.value, gap.limit))
    return f"{gap.element} has {other}{case_phrase(gap.case)}, against {own} here"


def _breach(outcome: Outcome, older: Batch) -> Margin | None:
    """The worst that is more than a drift."""
    by_reference = outcome.by_reference
    # Under head-loss constants of the spec's own, the result says already how EPANET judges it.
    if by_reference is not outcome.batch and outcome.judge.loading_violation(by_reference)[0] > 0:
        return None
    whole = with_cases_of(by_reference, older)
    if not whole.hydraulics.failed[0] and outcome.judge.loading_violation(whole)[0] == 0:
        return None
    shown, failures = presentable(whole)
    for margin in (*failures.margins, *outcome.judge.margins(shown)):
        drift = _DRIFT.get(margin.dimension, _DRIFT_SHARE * abs(margin.limit))
        # Water that enters by an emitter has a caution of its own.
        if -margin.spare > drift and margin.constraint != "no_inward_leak":
            return margin
    return None


def _fails(outcome: Outcome, text: str, *, loses_supply: bool = False) -> Doubts:
    caution = Caution(
        kind=OLDER_RELEASE, text=text + _causes(outcome), severity=1, loses_supply=loses_supply
    )
    return Doubts((caution,), holds=False)


def _causes(outcome: Outcome) -> str:
    """The known differences between the releases that the exported file has."""
    assert outcome.source is not None
    known = outcome.group.site.read(outcome.source).version_differences
    return "".join(f" {sentence}" for sentence in known)
