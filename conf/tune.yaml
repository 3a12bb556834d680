defaults:
  - _self_
  - search: default
  - cluster: local
  - tracking: mlflow
space: {}
test: []
name: tuned
prune: true
resume: true
objectives: null
extensions: []
out: null
budget:
  seconds: null
  iterations: null
trials: 40
seeds: [1, 2]
test_seeds: [101, 102, 103, 104, 105, 106]
workers: null
seed: 1
format: null
rounding: null
