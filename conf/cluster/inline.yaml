kind: inline
address: null
patience: 10
detach: false
