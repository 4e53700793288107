"""Small functions of a number in each lane."""

from wdnopt_native.kernel.extended.data import Polylines
from wdnopt_native.kernel.lanes import floor, larger, smaller, spread
from wdnopt_native.kernel.memory import Lanes
from wdnopt_numerics.compiling import compiled, inlined


@inlined
def modulo(x: Lanes, period: float) -> Lanes:
    return x - period * floor(x / period)


@compiled
def interpolate(lines: Polylines, line: int, x: Lanes) -> Lanes:
    y = spread(lines.y[lines.first[line]])
    for point in range(lines.first[line], lines.first[line + 1] - 1):
        within = smaller(larger(x, lines.x[point]), lines.x[point + 1])
        y += lines.slope[point] * (within - lines.x[point])
    return y
