defaults:
  - levels
  - _self_

kind: epochs
stall: 6
start_seconds: 3
