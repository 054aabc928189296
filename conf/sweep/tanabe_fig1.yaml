# @package _global_
description: "Tanabe and Fukunaga, Fig. 1: FE/SR against D, variables adjacent or distributed"
suite: linkage
functions: 1-3
dims: [10, 20, 30, 40, 50, 60, 70, 80]
algorithms: [de, jde, jade, shade] # the last two are in the paper's supplement
CR: [0.90, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99]
population: 100
repair: midpoint
runs: 50
budget: 2000000
target: 1e-8
grids: # bin and sec ignore the order of the variables, so the paper shows them distributed only
  - {crossovers: exp, permute: false}
  - {crossovers: [bin, exp, sec], permute: true}
analysis:
  baseline: {crossover: exp}
  within: [algorithm]
  test: ranksum
  metric: fe_sr
  best_of: CR
  against: [dim]
