# Size the Hanoi network with head-loss constants of your own.
# Hanoi with the Hazen-Williams constants of Sousa and Cunha, whose design costs 6,056,398.90.
version: 1
network: networks/hanoi.inp
problem: {type: pipe_sizing, catalogue: tables/hanoi_pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 30 m}
evaluator:
  type: native
  hazen_williams: {coefficient: 10.5088, flow_exponent: 1.85, diameter_exponent: 4.87}
budget: {seconds: 10}
seed: 1
