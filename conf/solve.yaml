defaults:
  - _self_
  - search: default
  - cluster: local
  - tracking: mlflow

objectives: null
orderings: given
searches: []
workers: null
seed: 1
budget:
  seconds: null
  iterations: null
out: null
format: null
rounding: null
