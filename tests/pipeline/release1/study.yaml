algorithms: [{name: jade, archive: 1, label: JADE-A}]
crossovers: [bin, {name: "mine.py:halves", share: 0.3}]
population: 10
runs: 2
budget: 200
output: out
report: false
grids:
  - {functions: 9}
  - {objective: "mine.py:bowl", bounds: [-5, 5], dims: 3, permute: [false, true]}
