description: CentreDE on the welded beam
suite: engineering
functions: welded_beam
algorithms:
  - {name: lshade, label: CentreDE, mutation: "centre.py:to_centre"}
  - de
  - lshade
  - lsrtde
runs: 11
budget: 10000
analysis: {baseline: CentreDE, prefix: design}
