# Duplicate the tunnels of New York at the least cost.
# Schaake and Lai (1969): each tunnel may get a parallel one. The least cost known is 38,643,523.
version: 1
network: networks/new_york.inp
problem:
  type: pipe_sizing
  catalogue: tables/new_york_pipes.csv
  works:
    - {pipes: all, actions: [leave, duplicate]}
objectives: [cost]
constraints:
  - type: min_head
    value: 255 ft
    table: [{id: 16, min_head_ft: 260}, {id: 17, min_head_ft: 272.8}]
budget: {seconds: 10}
seed: 1
