out: null
format: null
rounding: null
