# Metered districts in a Kentucky system with two pumps and four tanks, from WNTR's library.
# The limits are those of NBR 12218, and the prices those of Zhang et al. (2019), in reais.
version: 1
network: wntr:ky4
problem: {type: districts, trunk: auto, devices: tables/devices.csv}
objectives: [cost]
constraints:
  - {type: max_district_length, value: 25 km}
  - {type: min_pressure, value: 10 m}
budget: {seconds: 10}
seed: 1
