# @package _global_
description: "cec2014 as Tanabe and Fukunaga ran it, going by their published cells at D 10"
defaults: [cec2014]
algorithms:
  - {name: de, CR: [0.90, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99]}
  - {name: jde, repair: reflect}
  - jade
  - {name: shade11, archive_rule: winners} # with the fault of its first release
analysis:
  best_of: CR
  printed_as: {algorithm: {shade: shade11}}
