defaults:
  - travel
  - _self_

out: null
format: null
rounding: null
duration_factor: 1
extensions: []
