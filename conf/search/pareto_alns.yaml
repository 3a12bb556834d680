# ParetoALNS of Bonomi (2024): a worker for each ordering, and the others on random weights.
defaults:
  - bonomi
  - _self_
  - override front: weights

name: pareto_alns
