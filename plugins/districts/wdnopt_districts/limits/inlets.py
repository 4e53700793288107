"""The limit on a district's inlets: the meters through which water enters it at any step."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wdnopt_core import Batch, Floats
from wdnopt_districts.graph.areas import NOWHERE
from wdnopt_districts.kernel.layout import EXTRA_INLET, INLET, Partition
from wdnopt_districts.limits.sizes import MEASURES, SizeCheck

INLETS_AS_BAD_AS_A_METRE = 0.1
TRICKLE = 1e-6
"""A flow in m³/s that is within the error of a simulation."""


def facts_of(layouts: Partition) -> dict[str, NDArray[Any]]:
    """What the limits on districts read, as `Designs.facts`."""
    facts = {f"district_{name}": layouts.size[..., i] for i, name in enumerate(MEASURES)}
    is_inlet = (layouts.device == INLET) | (layouts.device == EXTRA_INLET)
    return {**facts, "inlet": is_inlet, "district": layouts.district, "device": layouts.device}


def count_inlets(batch: Batch) -> Floats:
    """Shape (candidates, districts), padded with NaN. Before a simulation, each has its one."""
    counts = np.zeros_like(batch.facts["district_length"])
    if batch.solved is not None:
        links, district = batch.network.links, batch.facts["district"]
        candidate, link = np.nonzero(np.isin(batch.facts["device"], (INLET, EXTRA_INLET)))
        flow = batch.solved.flow[candidate, :, link]
        for ends, inflow in ((links.end, flow.max(axis=1)), (links.start, -flow.min(axis=1))):
            entered = district[candidate, ends[link]]
            is_inlet = (inflow > TRICKLE) & (entered != NOWHERE)
            np.add.at(counts, (candidate[is_inlet], entered[is_inlet]), 1)
    return np.where(np.isnan(batch.facts["district_length"]), np.nan, np.maximum(counts, 1))


class InletCheck(SizeCheck):
    def __init__(self, most: int) -> None:
        super().__init__("inlets", "max", most)
        self.scale = INLETS_AS_BAD_AS_A_METRE

    def sizes(self, batch: Batch) -> Floats:
        return count_inlets(batch)
