# @package _global_
description: "Tanabe and Fukunaga, Table 3: CEC 2014 at D 50, plain DE at its best of ten CRs"
defaults: [cec2014]
dims: 50
CR: [0.90, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99]
analysis:
  best_of: CR
  printed: tanabe2014
  wrong: crossover
