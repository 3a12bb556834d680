defaults:
  - travel
  - _self_
  - search: default
  - cluster: local
  - tracking: mlflow

objectives: null
limits: {}
tolerance: {}
options: {}
moves: {}
orderings: given
searches: []
workers: null
seed: 1
budget:
  seconds: null
  iterations: null
jobs: null
out: null
report: null
format: null
rounding: null
duration_factor: 1
start: null
today: null
now: null
pin: null
sick: null
cancel: null
urgent: null
