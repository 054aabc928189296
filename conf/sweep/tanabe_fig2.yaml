# @package _global_
description: "Tanabe and Fukunaga, Fig. 2: FE/SR as more and more variables are swapped"
suite: linkage
functions: 1-3
dims: 50
swaps: 0-50
algorithms: de
crossovers: [exp, sec]
CR: [0.90, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99]
population: 100
repair: midpoint
runs: 50
budget: 2000000
target: 1e-8
analysis:
  baseline: {crossover: sec}
  test: ranksum
  metric: fe_sr
  best_of: CR # for sec too; the paper keeps the CR that is best with no swaps
  against: [swaps]
