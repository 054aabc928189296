# @package _global_
description: "The CEC 2022 protocol, with the baselines that a reviewer expects"
suite: cec2022 # 200,000 evaluations at D 10, and 1,000,000 at D 20
dims: [10, 20]
algorithms: [de, lshade, jso, lshade_cnepsin, nlshade_lbc, lsrtde, rdex]
runs: 30
target: 1e-8
analysis:
  baseline: {algorithm: nlshade_lbc}
