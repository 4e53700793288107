network: network.inp
problem: {type: pipe_sizing, catalogue: pipes.csv}
constraints: [{type: min_pressure, value: 30 m}, {type: my_constraint, most: 2}]
evaluator: epanet
budget: {evaluations: 1000}
