out: null
pair: null
target: 1
confidence: 0.95
