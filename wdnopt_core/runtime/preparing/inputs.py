"""Faults in a study's inputs that no one component can see, and notes on how they were read."""

from functools import lru_cache

import numpy as np

from wdnopt_core.errors import listing
from wdnopt_core.inputs.quantity import Quantity
from wdnopt_core.inputs.walk import walk
from wdnopt_core.interfaces.blame import blaming
from wdnopt_core.interfaces.evaluator import Task
from wdnopt_core.model.loading import peak_time, period
from wdnopt_core.model.size import check_links, check_steps
from wdnopt_core.model.units import clock
from wdnopt_core.runtime.preparing.levers import links_that_could_open
from wdnopt_core.runtime.preparing.site import StudySite


def check_network(site: StudySite) -> None:
    problem, given = site.study.problem, site.study.network is not None
    if problem.needs_network != given:
        fix = "uses no network. Remove this key." if given else "needs an .inp file. Add its path."
        raise site.origin.error(f"{problem.label} {fix}", ("network",))
    with blaming(None, site.origin, ("network",)):
        check_links(site.network)
        check_steps(site.network)


def check_period(site: StudySite, task: Task) -> None:
    """Refuse a run over time that is not the one asked for, or that no real tank could give."""
    network, conditions = task.network, site.study.conditions
    asked, own = site.network.times.duration, network.times.duration
    if conditions is not None and conditions.duration is not None and asked not in (0, own):
        asked_text, own_text = (network.units.show(each, "time") for each in (asked, own))
        raise site.origin.error(
            f"this is {asked_text}, and the `duration` of {site.study.problem.label} is "
            f"{own_text}. Keep one of the two.",
            ("conditions", "duration"),
        )
    if task.loading.extended and any(tank.has_falling_volume for tank in network.tanks):
        causes = (note for note in network.notes if note.startswith("Volume curve"))
        message = next(causes, "The volume of a tank falls as its level rises.")
        raise site.origin.error(f"{message[0].lower()}{message[1:]}", ("network",))


def check_supply(site: StudySite, task: Task) -> None:
    """Name the nodes that no design can feed."""
    network, loading, name = task.network, task.loading, site.definition.run_name
    could_open = links_that_could_open(network, task.levers)
    cut_off = lru_cache(maxsize=1)(lambda key: network.cut_off(np.frombuffer(key, np.bool_)))
    is_named = len(loading.cases) > 1 or bool(site.definition.edits.pipes)
    for case in loading.cases or [None]:
        is_open, drawing = could_open, network.has_demand
        if case is not None:
            is_open, drawing = could_open & ~case.out_of_service, case.demand != 0
            name = case.name if is_named or case.out_of_service.any() else ""
        if len(stranded := np.flatnonzero(cut_off(is_open.tobytes()) & drawing)):
            where = f" in {name!r}" * bool(name)
            names = listing(network.nodes.ids[node] for node in stranded)
            raise site.origin.error(
                f"no open path leads from a reservoir or tank to these nodes{where}: {names}. "
                "Connect them, open a link, or take away their demand.",
                ("loading" if where else "network",),
            )


def note_default_loading(site: StudySite, task: Task) -> None:
    """Say what is checked, where the spec left that open."""
    network, cases = task.network, task.loading.cases
    if cases and not site.constraints:
        return
    duration, peak = network.times.duration, peak_time(network)
    if duration:
        what, other = "every time step of it", "peak` checks the time of peak demand alone"
        if cases:
            what, other = f"its {cases[0].name}", "extended` checks every time step"
        site.note(
            f"The file runs for {clock(duration)}, and limits hold at {what}. `loading: {other}."
        )
    elif period(network):
        used = cases[0].time
        other = f" The demand peaks at time {clock(peak)}, which `loading: peak` checks."
        site.note(
            f"The file is steady but has patterns. Limits hold at time {clock(used)}"
            + (f", as EPANET runs it.{other}" if used != peak else ", the peak of the demand.")
        )


def note_idle_keys(site: StudySite, task: Task) -> None:
    study = site.study
    if study.allowed_shortfall and not task.network.pressure_driven:
        site.note("`allowed_shortfall` does nothing here, as demand does not depend on pressure.")
    if study.front_size and len(study.objectives) < 2:
        site.note("`front_size` does nothing here, as one objective gives no front.")


def note_replaced_constraints(site: StudySite) -> None:
    entries = [entry for stage in site.definitions for each in stage for _, entry in each.entries]
    if all(each.entries for stage in site.definitions for each in stage):
        for label in (constraint.label for constraint in site.study.constraints):
            if all(any(own.label == label for own in entry.constraints) for entry in entries):
                site.note(f"Every loading case has its own {label}, so those apply.")


def note_bare_numbers(site: StudySite) -> None:
    units = site.network.units
    read = [
        f"{'.'.join(part for part in place if isinstance(part, str))} {quantity} as "
        f"{quantity} {units.label(quantity.dimension)}"
        for place, quantity in walk(site.study, Quantity)
        if quantity.unit is None and quantity.number != 0
    ]
    if read:
        site.note(f"Numbers with no unit were read in the file's: {listing(dict.fromkeys(read))}.")
