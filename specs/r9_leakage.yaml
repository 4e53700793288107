# Trade cost against resilience and leakage.
# Larger pipes give resilience, but the pressure that they add makes the network leak.
# The file has no leakage data, so losses are estimated. The figures for that are an example.
version: 1
network: networks/r9.inp
problem: {type: pipe_sizing, catalogue: tables/r9_pipes.csv}
objectives:
  - cost
  - network_resilience
  - {type: leakage, loss_share: 30%, n1: 1.15, reference_pressure: 30 m}
constraints:
  - {type: min_pressure, table: tables/r9_pressures.csv}
  - {type: objective_limit, objective: cost, max: 4e6}
budget: {seconds: 20}
seed: 1
