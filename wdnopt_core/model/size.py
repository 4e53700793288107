"""The largest studies that are taken. Each limit is far above what a real town needs."""

from wdnopt_core.errors import InputError
from wdnopt_core.model.network import Network

MOST_LINKS = 500_000
MOST_CASES = 1_000_000
MOST_STEPS = 1_000_000
MOST_STATES = 500_000_000
"""Steps × (nodes + links). Confirming a design holds a few numbers for each."""


def check_links(network: Network) -> None:
    if len(network.links) > MOST_LINKS:
        raise InputError(
            f"it has {len(network.links):,} links, and a study takes at most {MOST_LINKS:,}. "
            "Study a part of it, or a skeleton."
        )


def check_steps(network: Network) -> None:
    times, elements = network.times, len(network.nodes) + len(network.links)
    step = max(min(times.hydraulic_step, times.pattern_step, times.report_step), 1)
    steps, most = times.duration // step, min(MOST_STEPS, MOST_STATES // max(elements, 1))
    if steps > most:
        raise InputError(
            f"the run has {steps:,} time steps, and a network of this size may have at most "
            f"{most:,}. Give a shorter `duration`, or a longer time step."
        )


def check_cases(count: int) -> None:
    if count > MOST_CASES:
        raise InputError(
            f"this makes {count:,} cases, and a loading may have at most {MOST_CASES:,}. "
            "Select fewer hydrants, or fewer links."
        )
