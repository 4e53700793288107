"""The spec that `wdnopt init` writes for storage."""

from wdnopt_core import Network, StartingSpec, period

_SHARES_OF_LARGEST = (0.25, 0.5, 1, 2, 4)

_KEYS = """\
conditions:
  demand_factor: 1.2        # SAMPLE GROWTH: every demand rises by 20%
  duration: 24 h

problem:
  type: tank_sizing         # enlarges the tanks; `sites` offers places for new ones
  catalogue:                # SAMPLE PRICES: give your own, or the path of a CSV or xlsx file
{rows}

objectives: [cost]

constraints:
  - {{type: min_tank_level, above_least: {floor}, no_worse_than_today: true}}
"""


def fitted_specs(network: Network) -> list[StartingSpec]:
    cylinders = [tank for tank in network.tanks if not tank.volume_curve]
    if not cylinders:
        reason = "it has no round tank to enlarge. For a new tank, give `tank_sizing` some `sites`"
        return [StartingSpec.refused("storage", reason)]
    if not period(network):
        reason = "it has no patterns and no duration, so its tanks neither fill nor empty"
        return [StartingSpec.refused("storage", reason)]
    units = network.units
    largest = max(float(tank.volume(tank.max_level)) for tank in cylinders)
    rounded = StartingSpec.rounded
    rows = (
        f"    - {{volume_{units.label('volume')}: {rounded(volume / units.factor('volume'))}, "
        f"cost: {rounded(3000 * volume**0.65)}}}"
        for volume in (share * largest for share in _SHARES_OF_LARGEST)
    )
    keys = _KEYS.format(rows="\n".join(rows), floor="1 m" if units.metric else "3 ft")
    advice = "put your own prices and limits in it"
    return [
        StartingSpec("enlarge the tanks for growth", keys, advice, preference=-6, name="storage"),
        StartingSpec.added_to("master_plan", keys),
    ]
