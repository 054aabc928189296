# @package _global_
description: "Ten constrained design problems, by the protocol of CEC 2020's real-world competition"
suite: engineering # 100,000 evaluations
algorithms: [de, jade, shade, lshade, jso, nlshade_lbc, lsrtde]
runs: 25
analysis:
  baseline: {algorithm: lshade}
