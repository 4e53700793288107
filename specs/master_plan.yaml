# A master plan: pipes, a tank and the pump in three phases, each with a budget.
# The town is short of pressure and of fire flow today, and an estate is built in year 10.
# The prices are made up.
version: 1
network: networks/riverside.inp
conditions:
  junctions: [{id: Estate, elevation_m: 28, x: 5000, y: 200}]
  mains:
    - {id: Lane, from: Church, to: Estate, length_m: 600}
    - {id: Road, from: Hill, to: Estate, length_m: 700}
problem:
  - type: pipe_sizing
    catalogue: tables/riverside_pipes.csv
    works: [{pipes: [1, 2, 3, 4], actions: [leave, duplicate]}]
  - type: tank_sizing
    catalogue: tables/tanks.csv
    sites: [{node: Hill, floors: [58 m, 60 m, 62 m, 64 m], depth: 5 m, height_cost: 1500 per m}]
  - {type: pump_selection, catalogue: tables/pumps.csv, added: 0}
phases:
  - {year: 0, budget: 100000}
  - {year: 5, budget: 300000, demand_factor: 1.05}
  - year: 10
    budget: 500000
    demand_factor: 1.1
    demands: [{id: Estate, demand_l_per_s: 4}]
    loading:
      - &day {name: maximum day, extended: true}
      - &hour {name: peak hour}
      - name: fire
        fire_flow: {flow: 20 L/s, nodes: [Centre, Church, Hill, Estate], duration: 2 h}
        constraints: &in_a_fire [{type: min_pressure, value: 14 m, by_year: 10}]
discount_rate: 4%
loading:
  - *day
  - *hour
  - name: fire
    fire_flow: {flow: 20 L/s, nodes: [Centre, Church, Hill], duration: 2 h}
    constraints: *in_a_fire
objectives: [failure_years]
constraints:
  - {type: min_pressure, value: 25 m, nodes: {with_demand: true}, by_year: 10}
budget: {evaluations: 3000}
