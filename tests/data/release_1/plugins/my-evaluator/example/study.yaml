network: network.inp
problem: {type: pipe_sizing, catalogue: pipes.csv}
constraints: [{type: min_pressure, value: 30 m}]
evaluator: my_evaluator
budget: {evaluations: 1000}
