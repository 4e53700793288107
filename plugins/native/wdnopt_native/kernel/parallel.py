"""Two pipes in parallel as their equivalent pipe, so that duplicates add little work."""

from wdnopt_native.kernel.data import SHUT, Graph, Law
from wdnopt_native.kernel.lanes import where
from wdnopt_native.kernel.memory import Chosen
from wdnopt_native.kernel.powers import power
from wdnopt_numerics.compiling import compiled


@compiled
def join_twins(graph: Graph, law: Law, chosen: Chosen) -> None:
    """Both lose the same r Q^n, so their flows are as r^(-1/n) whatever their sum."""
    for twin in range(len(graph.near), len(graph.link)):
        place = graph.partner[twin]
        own, other = chosen.resistance[place], chosen.resistance[twin]
        slope, other_slope = chosen.usual_slope[place], chosen.usual_slope[twin]
        is_alone, is_shut = other == SHUT, own == SHUT
        share = 1.0 / (1.0 + power(abs(own / other), 1.0 / law.exponent))
        joint = own * power(share, law.exponent)
        joint_slope = slope * other_slope / (slope + other_slope)
        chosen.resistance[place] = where(is_alone, own, where(is_shut, other, joint))
        chosen.usual_slope[place] = where(is_alone, slope, where(is_shut, other_slope, joint_slope))
        chosen.share[place] = share = where(is_alone, 1.0, where(is_shut, 0.0, share))
        chosen.share[twin] = 1.0 - share
