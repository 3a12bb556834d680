defaults:
  - destroy: strings
  - repair: greedy
  - accept: annealing
  - weights: fixed
  - schedule: levels
  - front: bounds
  - guidance: none
  - days: default
  - cooperation: population
  - _self_

name: default
level_weights: [0.9, 0.07, 0.03]
mip:
  enabled: true
  seconds: 1
  share: 0.02
  shrink: 0.5
  recombination_share: 0.1
  proof_share: 0
  baseline: null
exact:
  enabled: false
  neighbours: 8
  smoothing: true
  capacity_cuts: true
  room_cuts: true
  rank_one: 5
  arc_fixing: true
  enumeration: 500000
  branching: true
  candidates: 20
  rounding: null
  ties: windows
exchange:
  enabled: true
  elites: 100
  network_share: 0.1
  seconds: 0.25
  iterations: null
  routes: 1500
  region: null
  region_seconds: null
