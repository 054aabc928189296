# @package _global_
description: "The CEC 2017 protocol, with the baselines that a reviewer expects"
suite: cec2017 # all but F2, which was withdrawn
dims: [10, 30, 50, 100]
algorithms: [de, lshade, jso, lshade_cnepsin, nlshade_lbc, lsrtde, rdex]
runs: 51
target: 1e-8
analysis:
  baseline: {algorithm: lsrtde}
