json: false
format: null
