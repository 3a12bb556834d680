defaults:
  - epochs
  - _self_

epoch: 2
start_seconds: 0
