"""Two tanks can take turns to fill, every few seconds for hours. That would hold up a whole block.

In a run that chatters so, a tank that has shut stays shut until the next regular step. EPANET's
own chatter ends in the same way, whenever its rounding happens to fill both tanks at once.
"""

from wdnopt_native.kernel.extended.data import Chatter
from wdnopt_native.kernel.lanes import where
from wdnopt_native.kernel.memory import Lanes, Mask
from wdnopt_numerics.compiling import compiled

Counts = tuple[Lanes, Lanes, Lanes]
"""Repeats, short ones in a row, and spells."""


@compiled
def watch_chatter(
    limits: Chatter, counts: Counts, time: Lanes, step: Lanes, is_repeat: Mask
) -> tuple[Counts, Mask]:
    """Take in the step that has just ended. Returns the new counts, and where a run chatters."""
    repeats, in_a_row, spells = counts
    repeats += where(is_repeat, 1.0, 0.0)
    in_a_row = where(step <= limits.short_step, in_a_row + where(is_repeat, 1.0, 0.0), 0.0)
    spells += where(is_repeat & (in_a_row == limits.most_in_a_row + 1.0), 1.0, 0.0)
    chatters = (in_a_row > limits.most_in_a_row) | (spells > limits.most_spells)
    chatters |= repeats > limits.most_repeats + limits.repeat_rate * time
    return (repeats, in_a_row, spells), chatters
