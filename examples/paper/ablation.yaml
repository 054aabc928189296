description: CentreDE without each of its ideas
suite: cec2017
functions: [5, 7, 10, 12, 16, 21]
dims: 10
algorithms:
  - {name: lshade, label: CentreDE, mutation: "centre.py:to_centre"}
  - {name: lshade, label: no archive, mutation: {name: "centre.py:to_centre", use_archive: false}}
  - {name: lshade, label: no centre}
runs: 11
target: 1e-8
analysis: {baseline: CentreDE, layout: stacked, prefix: ablation}
