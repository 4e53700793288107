# Size a network with a table of least pressures.
# Gomes et al. (2009), João Pessoa. The least cost known is 2,118,130.15.
version: 1
network: networks/r9.inp
problem: {type: pipe_sizing, catalogue: tables/r9_pipes.csv}
objectives: [cost]
constraints:
  - {type: min_pressure, table: tables/r9_pressures.csv}
budget: {seconds: 30}
seed: 1
