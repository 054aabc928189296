# @package _global_
description: "Zaharie 2009, Tables 8-10: adaptive DE with uniform or transformed CR"
algorithms: zaharie
crossovers:
  - bin
  - {name: exp, CR_distribution: [uniform, transformed]}
population: D
F: 0.5
repair: none # the paper does not say
runs: 30
budget: 500000
target: 1e-8
grids:
  # Table 8: shifted and rotated Griewank
  - {suite: classic, functions: griewank, shift: true, dims: 100}
  - {suite: cec2005, functions: 7, bounds: [-600, 600], dims: 50}
  # Table 9 (fixed F) and Table 10 (F by eq. 21): shifted and rotated Rastrigin
  - {suite: classic, functions: rastrigin, shift: true, dims: 100, F_rule: [fixed, variance]}
  - {suite: cec2005, functions: 10, bounds: [-5.12, 5.12], dims: 50, F_rule: [fixed, variance]}
analysis:
  baseline: {crossover: bin}
  within: [F_rule]
  test: ranksum
  metric: error
  printed: zaharie2009
  wrong: crossover
