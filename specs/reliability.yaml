# Duplicate the tunnels of New York so that every limit holds nine times in ten.
# Each demand is normal and independent, with a standard deviation of 10%.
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
uncertainty: {demand: 10%, reliability: 90%, samples: 10000}
budget: {seconds: 30}
seed: 1
