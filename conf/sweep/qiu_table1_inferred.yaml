# @package _global_
description: "qiu_table1 as its numbers suggest it was run: immediate updating, F13 on [-5, 5]"
defaults: [qiu_table1]
updating: immediate
grids:
  - {functions: [1-12, 14]}
  - {functions: 13, bounds: [-5, 5]}
