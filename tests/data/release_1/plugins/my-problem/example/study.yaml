network: network.inp
problem: {type: my_problem, diameter: 150 mm, cost_per_m: 65}
constraints: [{type: min_pressure, value: 30 m}]
evaluator: epanet
budget: {evaluations: 1000}
