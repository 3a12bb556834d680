operators:
  random: 4
  longest: 4
  farthest: 2
  nearest: 1
  most_urgent: 1
  regret: 0
  sorted: 0
  ranked: 0
  intra_route: 0
blink_rate: 0.01
local_search: 0
