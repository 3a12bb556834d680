defaults:
  - annealing
  - _self_

rule: improving
