# Reinforce EPANET's third example, with its pumps and tanks, for 30% more demand.
# The prices are made up.
version: 1
network: wntr:Net3
currency: USD
conditions: {demand_factor: 1.3, duration: 24 h}
problem:
  type: pipe_sizing
  catalogue: tables/growth_pipes.csv
  works: [{pipes: all, actions: [leave, upsize]}]
  projects: {fixed_cost: 5000, min_length: 300 ft}
loading: extended
constraints:
  - {type: min_pressure, value: 35 psi, nodes: {with_demand: true}}
  - {type: min_tank_level, above_least: 1.5 ft}
budget: {seconds: 15}
