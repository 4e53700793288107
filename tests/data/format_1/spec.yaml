# The result and the checkpoint beside this spec are in format 1, and must never be regenerated.
network: two_loop.inp
problem: {type: pipe_sizing, catalogue: two_loop_pipes.csv}
constraints: [{type: min_pressure, value: 30 m}]
budget: {evaluations: 300000}
