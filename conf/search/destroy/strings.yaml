operators:
  strings: 6
  critical: 1
  related: 1
  random: 0.5
  tails: 2
  reverse: 2
  vehicles: 0.2
  sorted_worst: 0
  sorted_shaw: 0
size: 10
max_share: 0
patience: 100
max_string: 10
