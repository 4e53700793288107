"""The variables: one bit for each flag that a link may carry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Choices, Floats, Ints
from wdnopt_districts.areas import NOWHERE, Areas
from wdnopt_districts.compiling import kernel
from wdnopt_districts.partition import (
    BARRIER,
    EXTRA_INLET,
    FEEDS,
    INLET,
    NO_DEVICE,
    STAYS_OPEN,
    VALVE,
    Flags,
    Layout,
    lay_out,
)
from wdnopt_districts.problem import Districts


class Variables(NamedTuple):
    link: Ints
    flag: Flags
    max_inlets: int


def choose_variables(problem: Districts, areas: Areas) -> Variables:
    """Corrêa's are the branches that can be closed. Each of the problem's freedoms adds more."""
    closable = areas.can_close & areas.in_loop
    inner = (areas.link_area != NOWHERE) & ~areas.is_branch
    carriers = {
        FEEDS: (closable & areas.is_branch) | (inner & problem.cascade),
        STAYS_OPEN: closable & (problem.max_inlets > 1),
        BARRIER: closable & inner & problem.move_boundaries,
    }
    kind, link = np.nonzero(list(carriers.values()))
    return Variables(link.copy(), np.array(list(carriers), np.uint8)[kind], problem.max_inlets)


@kernel
def flags_of_choice(variables: Variables, choice: Choices, links: int) -> Flags:
    flags = np.zeros(links, np.uint8)
    for variable in range(len(choice)):
        if choice[variable]:
            flags[variables.link[variable]] |= variables.flag[variable]
    return flags


@kernel
def choice_of_flags(variables: Variables, flags: Flags) -> Choices:
    """Flags that no variable stands for are dropped."""
    choice = np.zeros(len(variables.link), np.int16)
    for variable in range(len(choice)):
        choice[variable] = flags[variables.link[variable]] & variables.flag[variable] != 0
    return choice


@kernel
def flags_of_devices(device: NDArray[np.int8]) -> Flags:
    """The flags that pin each device where it is, and no others."""
    flags = np.zeros(len(device), np.uint8)
    for link in range(len(device)):
        if device[link] == INLET:
            flags[link] = FEEDS
        elif device[link] != NO_DEVICE:
            flags[link] = BARRIER + STAYS_OPEN * (device[link] == EXTRA_INLET)
    return flags


@kernel
def layout_of(areas: Areas, variables: Variables, choice: Choices) -> Layout:
    flags = flags_of_choice(variables, choice, len(areas.start))
    return lay_out(areas, flags, variables.max_inlets)


@kernel
def decode_batch(
    areas: Areas, variables: Variables, prices: Floats, levers: Ints, choices: Choices
) -> tuple[Choices, Floats, Floats]:
    """Which levers are closed, the cost, and (candidates, districts, measures then inlets)."""
    closed, cost = np.zeros((len(choices), len(levers)), np.int16), np.zeros(len(choices))
    found = []
    for row in range(len(choices)):
        layout = layout_of(areas, variables, choices[row])
        for lever, link in enumerate(levers):
            closed[row, lever] = layout.device[link] == VALVE
        for link in areas.links:
            cost[row] += prices[link, layout.device[link]]
        found.append((layout.size, layout.inlets))

    measures, most = areas.size.shape[1], 1
    for _, inlets in found:
        most = max(most, len(inlets))
    facts = np.full((len(choices), most, measures + 1), np.nan)
    for row, (size, inlets) in enumerate(found):
        for district in range(len(inlets)):
            for measure in range(measures):
                facts[row, district, measure] = size[district, measure]
            facts[row, district, measures] = inlets[district]
    return closed, cost, facts
