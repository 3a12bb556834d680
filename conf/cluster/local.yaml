kind: local
address: null
patience: 10
detach: false
