kind: attach
address: null
patience: 10
detach: false
