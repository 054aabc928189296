# @package _global_
description: "The adjacency test inside L-SHADE and L-SRTDE, which adapt CR themselves"
dims: 30
permute: [false, true]
algorithms: [lshade, lsrtde]
crossovers: [bin, exp, sec, mexp, cbx]
runs: 25
budget: 3000*D # short enough that no run reaches the limits of floating point
grids:
  - {suite: linkage, functions: 1-3}
  - {suite: classic, functions: rastrigin, shift: true} # separable, as a control
analysis:
  baseline: {crossover: bin}
  within: [algorithm]
