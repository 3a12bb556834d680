defaults:
  - travel
  - _self_

json: false
format: null
rounding: null
duration_factor: 1
limits: {}
extensions: []
