description: CentreDE by the share of its elite, and the length of its memory
suite: cec2017
functions: [5, 7, 10, 12, 16, 21]
dims: 10
algorithms:
  - name: lshade
    label: CentreDE
    H: [2, 6, 20]
    mutation: {name: "centre.py:to_centre", share: [0.05, 0.1, 0.2, 0.4]}
runs: 11
target: 1e-8
analysis: {baseline: {H: 6, share: 0.2}, panels: [5], prefix: grid}
