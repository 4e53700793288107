"""The fire flow that closures and valves cost, in a study that has no fires of its own.

That fire is our assumption and no requirement of the spec, so what it shows is no caution.
"""

import numpy as np

from wdnopt_core.arrays import Floats
from wdnopt_core.errors import listing
from wdnopt_core.inputs.quantity import Quantity
from wdnopt_core.interfaces.fixed_plan import FixedPlan
from wdnopt_core.interfaces.hydrant_test import HydrantTest
from wdnopt_core.model.description import Description, Figure, Sheet
from wdnopt_core.model.network import Network
from wdnopt_core.runtime.preparing.site import StudySite

_MOST_VALUES = 6_000_000
"""Hydrants × elements, which take a second or two. In a city, an even sample is tested."""
_NOTABLE_LOSS, _ROUNDING = 1.5, 0.01
"""In metres. A hydrant that loses less than the first is not named."""


def fire_cost(site: StudySite, network: Network, designed: Network, name: str) -> Description:
    """The usual fire at each junction, without and with a design. `name` is that of the first."""
    units = network.units
    flow_text, least_text = HydrantTest.usual(units)
    flow = Quantity.parse(flow_text, "flow").si(units)
    least = Quantity.parse(least_text, "pressure").si(units)
    junctions = np.flatnonzero(network.nodes.is_junction)
    every = len(junctions) * (len(network.nodes) + len(network.links)) // _MOST_VALUES + 1

    def residuals(tested: Network, ids: list[str]) -> Floats:
        plan = FixedPlan(tested, 0.0)
        test = HydrantTest(site, plan, flow)
        return np.asarray(test.residuals(plan.as_batch(), tested.nodes.indices(ids))[0])

    ids = [network.nodes.ids[node] for node in junctions[::every]]
    old = residuals(network, ids)
    ids, old = [each for each, has in zip(ids, old > 0, strict=True) if has], old[old > 0]
    if not ids:
        return Description()
    new = np.nan_to_num(residuals(designed, ids)).clip(min=0)
    order = np.lexsort((new - old, new))
    ids, old, new = [ids[row] for row in order], old[order], new[order]
    sample = f" of a sample of {len(junctions[::every]):,}" * (every > 1)
    counts = f"{(new >= least).sum():,}{sample}, against {(old >= least).sum():,} {name}"
    sheet = Sheet.of(
        f"Pressure at each hydrant while it gives {flow_text} at peak demand",
        {"id": ids, "residual_pressure": new, "residual_pressure_before": old},
        residual_pressure="pressure",
        residual_pressure_before="pressure",
    )
    figures = [Figure(label=f"Hydrants that give {flow_text} at {least_text}", value=counts)]
    lost = np.flatnonzero((new < least - _ROUNDING) & (old - new > _NOTABLE_LOSS))
    changes = [
        f"{ids[row]} from {units.show(old[row], 'pressure')} to "
        + (units.show(new[row], "pressure") if new[row] else "no pressure")
        for row in lost[np.argsort((new - old)[lost], kind="stable")]
    ]
    notes = []
    if changes:
        figures.append(Figure(label="Greatest loss in such a fire", value=f"hydrant {changes[0]}"))
        notes.append(
            f"In a fire of {flow_text}, these hydrants fall below {least_text}: "
            f"{listing(changes)}. To prevent that, add the constraint `keep_fire_flow`."
        )
    return Description(figures=figures, tables={"fire_pressure": sheet}, notes=notes)
