# Reinforce EPANET's third example, with its pumps and tanks, for 40% more demand.
# The prices are made up.
version: 1
network: wntr:Net3
currency: USD
conditions: {demand_factor: 1.4, duration: 24 h}
problem:
  type: pipe_sizing
  catalogue: tables/growth_pipes.csv
  works: [{pipes: all, actions: [leave, upsize]}]
loading: extended
constraints:
  - {type: min_pressure, value: 35 psi, nodes: {with_demand: true}}
  - {type: min_tank_level, above_least: 1.5 ft}
budget: {seconds: 15}
