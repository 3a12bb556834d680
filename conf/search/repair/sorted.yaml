operators:
  random: 0
  longest: 0
  farthest: 0
  nearest: 0
  most_urgent: 0
  sorted: 1
blink_rate: 0.01
