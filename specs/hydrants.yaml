# Find the cheapest works that let a town fight a fire at any of its sixty hydrants.
version: 1
network: networks/market_town.inp
problem:
  type: pipe_sizing
  catalogue: tables/old_town_pipes.csv
  works:
    - {pipes: all, actions: [leave, upsize, duplicate]}
  fixed_cost: 8000
  price_factors: {highway: 1.8}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 25 m, no_worse_than_today: true}
loading:
  - {name: growth, demand_factor: 1.2}
  - name: fire
    fire_flow: {flow: 12 L/s, nodes: all, by_tag: {school: 25 L/s, factory: 30 L/s}}
    constraints: [{type: min_pressure, value: 14 m}]
budget: {seconds: 10}
seed: 1
