defaults:
  - annealing
  - _self_

rule: late
