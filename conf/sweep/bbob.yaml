# @package _global_
description: "COCO's protocol on BBOB: one run with restarts on each of 15 instances"
suite: bbob
dims: [2, 3, 5, 10, 20, 40]
instance: [1-5, 71-80]
algorithms: [de, shade11, lshade, lsrtde, scipy_de] # add cmaes, once cma is installed
restarts: true
runs: 1
budget: 10000*D # COCO leaves it free
target: 1e-8
analysis:
  baseline: {algorithm: lshade}
  metric: ert
