# Make metered districts in EPANET's third example, which has pumps and tanks.
# The prices are from Zhang et al. (2019), in reais.
version: 1
network: wntr:Net3
problem: {type: districts, trunk: auto, devices: tables/devices.csv}
objectives: [cost]
constraints:
  - {type: max_district_length, value: 10 km}
  - {type: min_district_length, value: 1 km}
  - {type: min_pressure, value: 10 m, nodes: {with_demand: true}}
budget: {seconds: 5}
seed: 1
