# Schedule tomorrow's pumping for a small town whose pumps now switch on tank level.
version: 1
network: networks/hillside.inp
problem:
  type: pump_schedule
  step: 1 h
  tariff:
    - {from: "7:00", price: 0.15}
    - {from: "17:00", price: 0.32}
    - {from: "21:00", price: 0.15}
    - {from: "23:00", price: 0.07}
objectives: [energy_cost]
constraints:
  - {type: max_starts, value: 3}
  - {type: min_on_time, value: 2 h}
  - tanks_recover
  - no_tank_shutoff
  - {type: min_pressure, value: 20 m}
budget: {seconds: 15}
