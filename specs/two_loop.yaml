# Size the eight pipes of the two-loop network, the smallest example.
# Alperovits and Shamir (1977). The least cost is 419,000.
version: 1
network: networks/two_loop.inp
problem: {type: pipe_sizing, catalogue: tables/two_loop_pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 30 m}
seed: 1
