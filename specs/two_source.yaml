# Size a network that has two reservoirs.
# Kadu et al. (2008). The least cost known is 125,019,790.
version: 1
network: networks/two_source.inp
problem: {type: pipe_sizing, catalogue: tables/two_source_pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, table: tables/two_source_pressures.csv}
budget: {seconds: 10}
seed: 1
