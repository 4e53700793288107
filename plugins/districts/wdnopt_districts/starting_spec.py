"""The spec that `wdnopt init` writes for districts."""

from wdnopt_core import Floats, HydrantTest, Network, StartingSpec, period

_METRIC_SIZES = (100, 150, 200, 300, 400, 600)
_CUSTOMARY_SIZES = (4, 6, 8, 12, 16, 24)
_LEAST_PIPES = 20
_LONGEST_DISTRICT = 30_000.0
_LEAST_SHARE = 0.04
"""Of the demand that a district of the greatest length would have."""

_A_WEEK = """\
conditions: {duration: 168 h}     # a closure can take days to drain a tank

"""
_KEYS = """\
{conditions}problem:
  type: districts
  trunk: auto               # or the mains that feed the districts, as ids or by diameter
  meter_trunk: true         # the consumers along those mains get districts too
  max_inlets: 6             # meters that may feed one district; fewer cost fire flow
  devices:                  # SAMPLE PRICES: give your own, or the path of a CSV or xlsx file
{rows}

objectives: [cost]

constraints:
  - {{type: max_district_length, value: {longest:.2g} {unit}}}      # of pipe in one district
  - {{type: min_district_demand, value: {least:g} {flow}}}      # less is not worth a meter
  - type: min_pressure
    value: {pressure}
    nodes: {{with_demand: true}}
    no_worse_than_today: true     # a node that is below the limit today must not get worse,
    tolerance: {tolerance:<19}# by more than this
{fire}"""


def fitted_spec(network: Network, today: Floats | None) -> StartingSpec | None:
    units, links = network.units, network.links
    if today is None:
        return None
    if not network.has_demand.any():
        return StartingSpec.refused("districts", "no node has a demand to meter")
    if links.is_pipe.sum() < _LEAST_PIPES:
        reason = f"with fewer than {_LEAST_PIPES} pipes, it is one district already"
        return StartingSpec.refused("districts", reason)
    factor = units.factor("diameter")
    sizes = [*(_METRIC_SIZES if units.metric else _CUSTOMARY_SIZES)]
    if (largest := int(links.diameter[links.is_pipe].max() / factor) + 1) > sizes[-1] + 1:
        sizes.append(largest)
    rows = (
        f"    - {{diameter_{units.label('diameter')}: {size}, "
        f"meter_cost: {round(3000 + 30_000 * size * factor, -2):.0f}, "
        f"valve_cost: {round(8000 * size * factor, -2):.0f}}}"
        for size in sizes
    )
    conditions = _A_WEEK if network.tanks and period(network) else ""
    unit = "km" if units.metric else "mi"
    longest = min(links.length.sum() / 4, _LONGEST_DISTRICT) / units.factor("length", unit)
    least = _LEAST_SHARE * longest * units.factor("length", unit) / links.length.sum()
    least *= network.demands.base.clip(min=0).sum()
    keys = _KEYS.format(
        conditions=conditions,
        rows="\n".join(rows),
        longest=longest,
        least=float(f"{least / units.factor('flow'):.1g}"),
        flow=units.label("flow"),
        unit=unit,
        fire=HydrantTest.starting_keys(network),
        pressure="20 m" if units.metric else "35 psi",
        tolerance="1 m" if units.metric else "1.5 psi",
    )
    advice = "put your own prices and limits in it"
    return StartingSpec("make metered districts", keys, advice, preference=-3, name="districts")
