description: null
suite: cec2014
functions: null
dims: null
algorithms:
- name: jade
  archive: 1
  label: JADE-A
crossovers:
- bin
- name: mine.py:halves
  share: 0.3
runs: 2
first_seed: 1
budget: 200
target: null
output: out
workers: null
plan: false
report: false
ray:
  address: null
analysis: {}
population: 10
grids:
- functions: 9
- objective: mine.py:bowl
  bounds:
  - -5
  - 5
  dims: 3
  permute:
  - false
  - true
