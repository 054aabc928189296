# @package _global_
description: "Zaharie 2007, Tables 3-4: evaluations against CR on Rastrigin and Griewank"
suite: classic
functions: [rastrigin, griewank]
dims: 30
algorithms: de
crossovers: [bin, exp]
population: 50
F: 0.5
CR: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.92, 0.95, 0.97, 0.99, 1]
selection: strict
repair: none # the paper does not say; this fits it best
runs: 30
budget: 250000
target: 1e-6
analysis:
  baseline: {crossover: bin}
  within: [CR]
  test: ranksum
  metric: evaluations
  against: [CR, mutation_probability]
  printed: zaharie2007
  wrong: CR
