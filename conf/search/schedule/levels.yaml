kind: levels
level_share: 0.85
round_length: 10
epoch: 10000
stall: 4
start_seconds: 0
