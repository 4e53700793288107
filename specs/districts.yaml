# Metered districts in a Kentucky system with two pumps and four tanks, from WNTR's library.
# 25 km and 10 m are the limits of NBR 12218. The prices are from Zhang et al. (2019), in reais.
version: 1
network: wntr:ky4
problem: {type: districts, trunk: auto, devices: tables/devices.csv}
objectives: [cost]
constraints:
  - {type: max_district_length, value: 25 km}
  - {type: min_district_length, value: 2 km}
  - {type: min_pressure, value: 10 m}
budget: {seconds: 10}
seed: 1
