# @package _global_
description: "The CEC 2020 protocol, with its winner and the baselines that a reviewer expects"
suite: cec2020 # without F6 and F7 at D 5
dims: [5, 10, 15, 20] # 50,000; 1,000,000; 3,000,000; and 10,000,000 evaluations
algorithms: [de, lshade, jso, imode, nlshade_lbc, lsrtde]
runs: 30
target: 1e-8
analysis:
  baseline: {algorithm: imode}
