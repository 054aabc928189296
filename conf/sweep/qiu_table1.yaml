# @package _global_
description: "Qiu, Tan and Xu, Table I and Fig. 5: mexp against bin with six mutations, D 50"
suite: cec2005
functions: 1-14
dims: 50
algorithms: de
mutations: [rand/1, best/1, current-to-best/2, rand/2, best/2, current-to-rand/2]
crossovers: [bin, mexp]
population: 100
F: 0.5
CR: 0.5
T: 10
repair: clip # the paper does not say; the other repairs miss its figures
runs: 30
budget: 500000
checkpoints: 50
analysis:
  baseline: {crossover: bin}
  within: [mutation]
  test: ranksum
  metric: error
  printed: qiu2017
  wrong: crossover
  curve: mean # as in Fig. 5
  x_axis: generations
