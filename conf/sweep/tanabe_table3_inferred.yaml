# @package _global_
description: "tanabe_table3 with the settings of cec2014_inferred"
defaults: [cec2014_inferred]
dims: 50
analysis:
  printed: tanabe2014
  wrong: crossover
