operators:
  strings: 0
  critical: 0
  related: 0
  random: 0
  tails: 0
  reverse: 0
  vehicles: 0
  sorted_worst: 1
  sorted_shaw: 1
size: 1
max_share: 0.9
patience: 100
max_string: 10
