description: CentreDE against nine rivals
suite: cec2017
dims: 10
algorithms:
  - {name: lshade, label: CentreDE, mutation: "centre.py:to_centre"}
  - de
  - jade
  - shade
  - lshade
  - jso
  - lshade_cnepsin
  - lshade_spacma
  - nlshade_lbc
  - lsrtde
runs: 11
target: 1e-8
complexity: true
analysis: {baseline: CentreDE, panels: [1, 5, 7, 10, 12, 16, 21, 30], prefix: main}
