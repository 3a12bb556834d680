# ParallelALNS of Bonomi (2024), with the parameters of its Table 5.5.
defaults:
  - destroy: sorted
  - repair: sorted
  - accept: stepwise
  - weights: adaptive
  - schedule: epochs
  - front: bounds
  - guidance: none
  - days: default
  - cooperation: elites
  - _self_

name: bonomi
level_weights: [0.9, 0.07, 0.03]
mip:
  enabled: true
  seconds: 2
  share: 0.05
  shrink: 0.5
  recombination_share: 0.1
  proof_share: 0
exchange:
  enabled: true
  elites: 10000
  network_share: 0.1
  seconds: 0.25
  iterations: 10000
  routes: 0
  region: 0
  region_seconds: 0.1
