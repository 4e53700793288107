# Trade the cost of new mains against the demand that goes unserved when a pipe bursts.
version: 1
network: networks/old_town.inp
problem:
  type: pipe_sizing
  catalogue: tables/old_town_pipes.csv
  works:
    - {pipes: all, actions: [leave, upsize, duplicate]}
    - {pipes: {tag: planned}, actions: [build, omit]}
objectives:
  - cost
  - {type: unserved_demand, required_pressure: 20 m, weight: length}
constraints:
  - {type: min_pressure, value: 20 m}
loading: peak
budget: {seconds: 10}
front_size: 60
seed: 1
