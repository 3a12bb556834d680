defaults:
  - annealing
  - _self_

rule: stepwise
score: raw
start_temperature: 10
