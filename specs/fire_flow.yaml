# Reinforce an old network for its peak hour, for a fire at any of three places, and for a burst.
version: 1
network: networks/old_town.inp
problem:
  type: pipe_sizing
  catalogue: tables/old_town_pipes.csv
  works:
    - pipes: all
      actions: [leave, clean, replace, duplicate]
      clean: {roughness: 120, cost: 45 per m}
    - {pipes: {tag: planned}, actions: [build, omit]}
objectives: [cost]
constraints:
  - {type: min_pressure, value: 25 m}
loading:
  - {name: peak hour}
  - name: fire
    time: "9:00"
    fire_flow: {flow: 25 L/s, nodes: [school, quay, estate1]}
    constraints: [{type: min_pressure, value: 14 m}]
  - name: burst
    time: "12:00"
    out_of_service: [2, 8]
    constraints: [{type: min_pressure, value: 14 m}]
budget: {seconds: 10}
seed: 1
