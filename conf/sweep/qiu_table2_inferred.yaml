# @package _global_
description: "qiu_table2 with the settings inferred from Table I"
defaults: [qiu_table1_inferred]
dims: 100
