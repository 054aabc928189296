description: 'A first look: DE and JADE x bin, exp, sec on six CEC 2014 functions'
suite: cec2014
functions: 1
dims: null
algorithms: jade
crossovers:
- bin
- exp
runs: 2
first_seed: 1
budget: 300
target: 1.0e-08
output: format1
workers: null
plan: false
report: false
ray:
  address: null
analysis:
  baseline:
    crossover: sec
  within:
  - algorithm
