# @package _global_
description: "Tanabe and Fukunaga's study under the CEC 2014 protocol: 4 algorithms x 3 crossovers"
suite: cec2014
functions: 1-30
dims: [10, 30, 50]
algorithms: [de, jde, jade, shade] # de has F 0.5 and CR 0.9, and jade no archive, by default
crossovers: [bin, exp, sec]
population: 100
repair: midpoint
runs: 51
budget: 10000*D
target: 1e-8
analysis:
  baseline: {crossover: sec}
  within: [algorithm]
  test: ranksum
  metric: error
