"""Pipe sizing as `branch_and_bound` and `gdp` both see it: arcs, pieces and boxes.

Pipe a runs from node i to node j and takes one option k, at cost c(a,k). In each loading case it
carries a flow q(a), and node n has a head H(n) and a demand d(n):

    minimise   Σ c(a,k) y(a,k)                  Σ_k y(a,k) = 1,  y binary
    such that  inflow − outflow = d(n)          at each junction
               H(i) − H(j) = h(a,k, q(a))       if y(a,k) = 1;  q(a) = 0 if that option is closed
               Hmin(n) ≤ H(n) ≤ Hmax(n)         with H fixed at each source
               qmin(a,k) ≤ |q(a)| ≤ qmax(a,k)   if y(a,k) = 1

h is the evaluator's own formula, such as r q |q|^0.852 + m q |q|. Limits on velocity and unit head
loss become qmin and qmax. Parallel pipes under one decision, such as a pipe and its duplicate,
become one pipe whose conductance r^(−1/n) is the sum of theirs, if they follow one power law.
"""
