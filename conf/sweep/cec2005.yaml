# @package _global_
description: "DE, JADE and SHADE under the CEC 2005 protocol, with its accuracy levels"
suite: cec2005
functions: 1-25
dims: [10, 30, 50]
algorithms: [de, jade, shade]
runs: 25
budget: 10000*D
target: 1e-8
accuracy: {1-5: 1e-6, 6-16: 1e-2, 17-25: 1e-1}
analysis:
  baseline: {algorithm: de}
  test: ranksum
  metric: error
