# @package _global_
description: "The CEC 2026 competition, with the winners of 2024, 2025 and 2026"
suite: cec2017 # all but F2; the competition's files number them 1-29
competition: cec2026 # 1000 checkpoints, the U-score, and the files to submit
dims: 30
algorithms: [lsrtde, rdex, rde26]
runs: 25
analysis:
  baseline: {algorithm: rde26}
