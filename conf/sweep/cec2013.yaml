# @package _global_
description: "The CEC 2013 protocol, with the baselines that a reviewer expects"
suite: cec2013
dims: [10, 30, 50]
algorithms: [de, shade, lshade, jso, lshade_spacma, lsrtde, rdex]
runs: 51
target: 1e-8
analysis:
  baseline: {algorithm: lsrtde}
