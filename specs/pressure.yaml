# Place two pressure-reducing valves in a town that loses a quarter of its water.
# The prices are made up.
version: 1
network: networks/valley.inp
problem:
  type: pressure_valves
  new_valves: 2
  day_and_night: true
  prices: tables/valve_prices.csv
  loss_share: 25%
  water_price: 0.4
objectives: [leakage]
constraints:
  - {type: min_pressure, value: 20 m}
budget: {seconds: 10}
seed: 1
