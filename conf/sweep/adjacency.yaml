# @package _global_
description: "How much of a crossover's gain over bin survives when the variables are permuted"
dims: 30
permute: [false, true]
algorithms: de
# bin, mexp and cbx at the CR of the mexp paper. exp and sec at the same mutation probability, so
# that their gain is not merely that of changing fewer variables.
crossovers:
  - bin
  - {name: exp, pm: 0.5}
  - {name: sec, pm: 0.5}
  - mexp
  - cbx
CR: 0.5
runs: 50
budget: 5000*D
grids:
  - {suite: linkage, functions: 1-3}
  - {suite: classic, functions: rastrigin, shift: true} # separable, as a control
analysis:
  baseline: {crossover: bin}
  within: [algorithm]
  test: ranksum
  metric: error
