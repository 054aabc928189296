# @package _global_
description: "Zaharie 2009, Tables 8-10, as the numbers suggest: F7 from its official [0, 600]"
defaults: [zaharie2009_tables8_10]
grids:
  # Table 8: shifted and rotated Griewank
  - {suite: classic, functions: griewank, shift: true, dims: 100}
  - {suite: cec2005, functions: 7, dims: 50}
  # Table 9 (fixed F) and Table 10 (F by eq. 21): shifted and rotated Rastrigin
  - {suite: classic, functions: rastrigin, shift: true, dims: 100, F_rule: [fixed, variance]}
  - {suite: cec2005, functions: 10, bounds: [-5.12, 5.12], dims: 50, F_rule: [fixed, variance]}
