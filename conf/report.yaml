out: null
format: null
rounding: null
duration_factor: 1
