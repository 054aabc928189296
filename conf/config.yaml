# The defaults that every sweep starts from. `python -m pipeline --help` explains each key.
# The parameters of algorithms and problems (F, CR, population, permute, ...) are keys too; their
# defaults belong to the algorithm or suite.
description: null

suite: cec2014
functions: null # all of the suite
dims: null # 10, or the number of bounds of your own objective
algorithms: [de]
crossovers: null # each algorithm's own
runs: 25
first_seed: 1
budget: null # the suite's own, which is 10000*D in all but cec2020 and cec2022
target: null

output: null # results/<sweep>
workers: null # every CPU that this process may use
timeout: null
plan: false
report: true
complexity: false
ray:
  address: null # an embedded Ray
  num_cpus: null # for each run; 1
  memory: null # for each run, such as 8GB

analysis: {}
