"""The table of suspects: faults that the fit holds, and any that began after `fit_until`."""

from dataclasses import dataclass, replace

import numpy as np

from wdnopt_calibration.fitting.faults import Fault
from wdnopt_calibration.fitting.model import Solution
from wdnopt_calibration.fitting.noise import weights_of
from wdnopt_calibration.fitting.screening import Screening, least_gain
from wdnopt_core import Caution, Description, Floats, Layer, Sheet, clock, listing

_MOST_ALIKE, _MOST_VALUES = 25, 16_000_000
"""Places listed for one fault; and times × sensors × links, in the search for a new one."""
_LIKELY = 0.95
"""The area to search holds a new fault with this probability."""
_LEAST_SHARE = 0.25
_SHUT = 0.03


@dataclass(frozen=True)
class _Suspect:
    """One fault, which may be at any of several places."""

    places: list[Fault]
    """The likeliest first."""
    shares: list[float]
    """By place: how much of the misfit it explains."""
    size: float
    since: float | None = None


def suspects(solution: Solution, screening: Screening, noise: Floats) -> Description:
    held = [_held(solution, screening, number) for number in range(len(solution.model.faults))]
    found = sorted([*filter(None, [_new(solution, noise)]), *held], key=lambda s: -s.shares[0])
    network, rows = solution.batch.network, []
    nodes: list[str | None] = [None] * len(network.nodes)
    links: list[str | None] = [None] * len(network.links)
    for number, suspect in enumerate(found, 1):
        since = None if suspect.since is None else clock(suspect.since)
        for fault, share in zip(suspect.places, suspect.shares, strict=True):
            name, size = _name(solution, fault), _size(solution, suspect)
            rows.append((fault.kind, name, round(share, 4), number, size, since))
            if fault.kind == "logger":
                nodes[network.nodes.index(name)] = f"logger {number}"
            else:
                (links if fault.kind == "valve" else nodes)[fault.place] = f"{fault.kind} {number}"
    names = ("kind", "id", "explains", "fault", "size", "since")
    columns = {name: [row[n] for row in rows] for n, name in enumerate(names)}
    return Description(
        tables={"suspects": Sheet.of("Suspects, likeliest first", columns, explains="fraction")},
        node_layers={"area_to_search": Layer(values=list(nodes))} if any(nodes) else {},
        link_layers={"area_to_search": Layer(values=list(links))} if any(links) else {},
        cautions=[Caution(kind="suspect", text=_sentence(solution, each)) for each in found],
    )


def _held(solution: Solution, screening: Screening, number: int) -> _Suspect:
    """It explains the squared errors that come back when it is taken out of the model."""
    model, place = solution.model, len(solution.x) - len(solution.model.faults) + number
    fault, others = model.faults[number], [f for f in model.faults if f != model.faults[number]]
    without = replace(model, faults=others).at(np.delete(solution.x, place), solution.rows)
    now, then = (np.nansum((each.errors * screening.weights) ** 2) for each in (solution, without))
    places = [fault, *screening.alike(fault)][:_MOST_ALIKE]
    share = float(np.clip(1 - now / max(then, 1e-30), 0, 1))
    return _Suspect(places, [share] * len(places), fault.size(float(solution.x[place])))


def _new(fitted: Solution, noise: Floats) -> _Suspect | None:
    """The fitted times are screened too, since they show what was always wrong with the model."""
    model, survey = fitted.model, fitted.model.survey
    if survey.is_fitted.all():
        return None
    most = max(_MOST_VALUES // (len(survey.sensors) * len(fitted.batch.network.links)), 12)
    rows = np.unique(np.linspace(0, len(survey.times) - 1, most).round().astype(np.intp))
    solution, is_later = model.at(fitted.x, rows), ~survey.is_fitted[rows]
    if np.isinf(solution.errors).any():
        return None
    # A fault's own errors are large, and must not be weighed down as outliers.
    screening = Screening(solution, weights_of(solution.errors * ~is_later[:, None], noise))
    scores = screening.scores(np.flatnonzero(is_later))
    best = int(scores.gain.argmax())
    scores = screening.scores(scores.first[[best]])
    # Errors that the fault leaves show how far the model can be trusted.
    left = (screening.misfit - scores.gain[best]) / screening.readings
    gain = scores.gain / max(left, 1)
    squares = np.nan_to_num(solution.errors * screening.weights) ** 2
    usual = squares[~is_later].sum() / np.count_nonzero(screening.weights[~is_later])
    excess = screening.misfit - usual * screening.readings
    is_clear = gain[best] > least_gain(len(gain) * int(is_later.sum()))
    excess = max(excess, scores.gain[best]) if excess > 0 else np.inf
    if not (is_clear and scores.gain[best] > _LEAST_SHARE * excess):
        return None
    order = np.argsort(-gain, kind="stable")
    chance = np.exp((gain[order] - gain[best]) / 2)
    count = int(np.searchsorted(np.cumsum(chance), _LIKELY * chance.sum())) + 1
    order = order[: min(count, _MOST_ALIKE)]
    return _Suspect(
        [screening.faults[n] for n in order],
        (scores.gain[order] / excess).tolist(),
        float(scores.size[order[0]]),
        float(survey.times[rows[scores.first[best]]]),
    )


def _name(solution: Solution, fault: Fault) -> str:
    network = solution.batch.network
    if fault.kind == "logger":
        return solution.model.survey.sensors[fault.place].element
    return (network.links if fault.kind == "valve" else network.nodes).ids[fault.place]


def _size(solution: Solution, suspect: _Suspect) -> str:
    fault, show = suspect.places[0], solution.batch.network.units.show
    if fault.kind == "logger":
        offset = show(round(abs(suspect.size), 2), "pressure")
        return f"reads {offset} too {'high' if suspect.size > 0 else 'low'}"
    if fault.kind == "leak":
        flow = suspect.size * solution.leak_flow[:, fault.place].mean()
        return f"about {show(float(f'{flow:.2g}'), 'flow')}"
    if suspect.since is not None:
        return "throttled or shut"
    # An open valve has a loss coefficient under 1, and its flow falls as the root of that.
    is_shut = suspect.size > _SHUT**-4
    return "shut, or nearly" if is_shut else f"loss coefficient {float(f'{suspect.size:.2g}'):,.0f}"


def _sentence(solution: Solution, suspect: _Suspect) -> str:
    first, *others = suspect.places
    what = {"valve": "A valve at link", "leak": "A leak at junction", "logger": "The logger at"}
    text = f"{what[first.kind]} {_name(solution, first)} ({_size(solution, suspect)})"
    if suspect.since is not None:
        text += f", from time {clock(suspect.since)} on,"
    text += f" explains {suspect.shares[0]:.0%} of the misfit."
    if others:
        text += f" It may as well be at {listing(_name(solution, f) for f in others)}."
    if suspect.since is not None:
        return f"{text} It is new, so the calibrated file does not hold it."
    return text + " The calibrated file holds it. Check it in the field." * (first.kind != "logger")
