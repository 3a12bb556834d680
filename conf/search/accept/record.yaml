defaults:
  - annealing
  - _self_

rule: record
