# @package _global_
description: "Qiu, Tan and Xu, Table II: the same at D 100 (six problems use generated matrices)"
defaults: [qiu_table1]
dims: 100
