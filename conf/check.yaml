json: false
format: null
rounding: null
limits: {}
