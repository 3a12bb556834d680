operators:
  random: 0
  longest: 0
  farthest: 0
  nearest: 0
  most_urgent: 0
  regret: 0
  sorted: 1
  ranked: 0
  intra_route: 0
blink_rate: 0.01
local_search: 0
