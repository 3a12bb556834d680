defaults:
  - annealing
  - _self_

rule: best
start_temperature: 0.0031  # at first, a plan that is 0.5% worse than the best is accepted one time in five
