# @package _global_
description: "A first look: DE and JADE x bin, exp, sec on six CEC 2014 functions"
suite: cec2014
functions: [1, 4, 8, 9, 17, 18]
algorithms: [de, jade]
crossovers: [bin, exp, sec]
runs: 11
budget: 5000*D
target: 1e-8
analysis:
  baseline: {crossover: sec}
  within: [algorithm]
