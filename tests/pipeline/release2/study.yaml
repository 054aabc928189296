algorithms: [de, {name: de, label: MINE, mutation: "parts.py:step"}]
crossovers: [bin, {name: "parts.py:halves", share: 0.3}]
files: [centre.txt] # weight.txt is read too, and is not listed
population: 10
runs: 2
budget: 100
output: out
report: false
workers: 0
grids:
  - {functions: 9}
  - {objective: {name: "model.py:bowl", label: Bowl}, bounds: [-5, 5], dims: 3}
