# @package _global_
description: "Crossovers at equal mutation probability, as Zaharie recommends, on CEC 2014"
suite: cec2014
functions: 1-30
dims: 30
algorithms: de
crossovers: [bin, exp, sec, mexp]
pm: [0.1, 0.3, 0.5, 0.7, 0.9]
runs: 25
budget: 10000*D
target: 1e-8
analysis:
  baseline: {crossover: bin}
  within: [pm]
  test: ranksum
  metric: error
  against: [pm]
