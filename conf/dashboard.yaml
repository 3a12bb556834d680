defaults:
  - _self_
  - tracking: mlflow

port: null
open: true
