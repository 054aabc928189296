# @package _global_
description: "Qiu, Tan and Xu, Table III and Fig. 6: SaDE with mexp against bin"
suite: cec2005
functions: 1-14
dims: [50, 100]
algorithms: sade
crossovers: [bin, mexp]
population: 100
T: 10
runs: 30
budget: 10000*D
checkpoints: 100
analysis:
  baseline: {crossover: bin}
  test: ranksum
  metric: error
  printed: qiu2017
  wrong: crossover
