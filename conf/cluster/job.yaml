kind: job
address: null
patience: 10
detach: false
