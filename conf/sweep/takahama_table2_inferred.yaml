# @package _global_
description: "takahama_table2 as its numbers suggest: the initial population is not counted"
defaults: [takahama_table2]
budget:
  1: 150100
  2: 200100
  3-4: 500100
  5: 150100
  6: 10100
  7: 300100
  8-9: 100100
  10-13: 50100
analysis:
  printed_as: {budget: any}
