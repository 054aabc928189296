# @package _global_
description: "Takahama and Sakai, Table II: ADECBX against JADE on the 13 classical functions"
suite: classic
functions: 1-13
dims: 30
algorithms:
  - jade
  - {name: adecbx, S_r: [0, 0.3, 0.6, 1]}
population: 100
runs: 50
budget:
  1: 150000
  2: 200000
  3-4: 500000
  5: 150000
  6: 10000
  7: 300000
  8-9: 100000
  10-13: 50000
analysis:
  baseline: {algorithm: jade}
  test: signedrank
  metric: error
  printed: takahama
  wrong: algorithm
