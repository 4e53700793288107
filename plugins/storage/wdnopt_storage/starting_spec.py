"""The spec that `wdnopt init` writes for storage."""

from wdnopt_core import Network, StartingSpec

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


def fitted_spec(network: Network) -> StartingSpec | None:
    cylinders = [tank for tank in network.tanks if not tank.volume_curve]
    if not (cylinders and network.times.duration):
        return None
    units = network.units
    largest = max(float(tank.volume(tank.max_level)) for tank in cylinders)
    rows = (
        f"    - {{volume_{units.label('volume')}: {_rounded(volume / units.factor('volume'))}, "
        f"cost: {_rounded(3000 * volume**0.65)}}}"
        for volume in (share * largest for share in _SHARES_OF_LARGEST)
    )
    keys = _KEYS.format(rows="\n".join(rows), floor="1 m" if units.metric else "3 ft")
    advice = "put your own prices and limits in it"
    return StartingSpec("enlarge the tanks for growth", keys, advice, preference=-6, name="storage")


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):.12g}"
