network: network.inp
problem: {type: pipe_sizing, catalogue: pipes.csv}
constraints: [{type: min_pressure, value: 30 m}]
evaluator: epanet
budget: {evaluations: 1000}
executor: my_executor
workers: 2
