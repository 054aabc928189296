description: null
suite: cec2014
functions: null
dims: null
algorithms:
- de
- name: de
  label: MINE
  mutation: /tmp/study/parts.py:step
crossovers:
- bin
- name: /tmp/study/parts.py:halves
  share: 0.3
runs: 2
first_seed: 1
budget: 100
target: null
output: out
workers: 0
timeout: null
plan: false
report: false
ray:
  address: null
analysis: {}
files:
- /tmp/study/centre.txt
population: 10
grids:
- functions: 9
- objective:
    name: /tmp/study/model.py:bowl
    label: Bowl
  bounds:
  - -5
  - 5
  dims: 3
