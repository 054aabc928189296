# @package _global_
description: "Zaharie 2009, Tables 2-7: four crossovers against CR on three functions"
suite: classic
algorithms: de
population: D
F: 0.5
selection: strict
repair: none # the paper does not say; this fits it best
runs: 30
budget: 500000
target: 1e-8
grids:
  - functions: rastrigin # Table 2
    shift: true
    dims: 100
    crossovers: [bin, exp_fixed]
    CR: [0, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99]
  - functions: rastrigin # Table 3
    shift: true
    dims: 100
    crossovers: [exp, exp_norm]
    CR: [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99]
  - functions: griewank # Table 4
    shift: true
    dims: 100
    crossovers: [bin, exp_fixed]
    CR: [0, 0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
  - functions: griewank # Table 5
    shift: true
    dims: 100
    crossovers: [exp, exp_norm]
    CR: [0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 0.994, 0.997, 0.999]
  - suite: cec2005 # Table 6: rotated Griewank, on the range that the paper gives it
    functions: 7
    bounds: [-600, 600]
    dims: 50
    crossovers: [bin, exp_fixed]
    CR: [0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99]
  - suite: cec2005 # Table 7
    functions: 7
    bounds: [-600, 600]
    dims: 50
    crossovers: [exp, exp_norm]
    CR: [0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999]
analysis:
  baseline: {crossover: bin}
  within: [CR]
  test: ranksum
  metric: evaluations
  against: [CR, mutation_probability]
  printed: zaharie2009
  wrong: CR
