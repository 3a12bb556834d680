defaults:
  - travel
  - _self_
  - search: default
  - cluster: local
  - tracking: mlflow
  - override /hydra/launcher: equiroute
  - override /hydra/hydra_logging: none
  - override /hydra/job_logging: none
hydra:
  run:
    dir: ""  # this and sweep.dir stand in for `out`
  sweep:
    dir: ""
  output_subdir: null  # settings.yaml has it all
name: null
tags: {}
extensions: []
constraints: []
trace: null
stop:
  target: null
  stall_seconds: null
  stall_iterations: null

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
