# Find the front of cost against resilience.
# Padovani (2019): cost against resilience on the two-loop network, with NSGA-II.
# Without the `solver` line, pareto_search finds the front many times faster.
version: 1
network: networks/two_loop.inp
problem: {type: pipe_sizing, catalogue: tables/two_loop_pipes.csv}
objectives: [cost, modified_resilience]
constraints:
  - {type: min_pressure, value: 30 m}
solver: {type: nsga2, population: 200, generations: 500}
budget: {evaluations: 100000}
seed: 1
