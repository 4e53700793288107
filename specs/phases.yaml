# Plan the works in an old network over twenty years, within a budget for each phase.
version: 1
network: networks/old_town.inp
problem:
  type: pipe_sizing
  catalogue: tables/old_town_pipes.csv
  works:
    - {pipes: all, actions: [leave, upsize, duplicate]}
    - {pipes: {tag: planned}, actions: [build, omit]}
  phases:
    - {year: 0, demand_factor: 1.0, budget: 500000}
    - {year: 10, demand_factor: 1.25, roughness_factor: 0.95, budget: 250000}
    - {year: 20, demand_factor: 1.5, roughness_factor: 0.9}
  discount_rate: 5%
objectives: [cost]
constraints:
  - {type: min_pressure, value: 20 m}
loading: peak
budget: {seconds: 10}
seed: 1
