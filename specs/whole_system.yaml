# Pipes, a tank and the pump, decided together. The town is short of pressure at its peaks.
version: 1
network: networks/riverside.inp
problem:
  - type: pipe_sizing
    catalogue: tables/riverside_pipes.csv
    works: [{pipes: [1, 2], actions: [leave, duplicate]}]
  - type: tank_sizing
    catalogue: tables/tanks.csv
    sites: [{node: Hill, floors: [58 m, 60 m, 62 m, 64 m], depth: 5 m, height_cost: 1500 per m}]
  - {type: pump_selection, catalogue: tables/pumps.csv}
objectives: [{type: yearly_cost, years: 30, discount_rate: 4%}]
constraints:
  - {type: min_pressure, value: 25 m, nodes: {with_demand: true}}
  - {type: min_turnover, value: 25%}
budget: {evaluations: 2000}
