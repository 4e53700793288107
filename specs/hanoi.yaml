# Size the pipes of the Hanoi network at the least cost.
# Fujiwara and Khang (1990). The least cost known is 6,081,150.90.
version: 1
network: networks/hanoi.inp
problem: {type: pipe_sizing, catalogue: tables/hanoi_pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 30 m}
budget: {seconds: 10}
seed: 1
