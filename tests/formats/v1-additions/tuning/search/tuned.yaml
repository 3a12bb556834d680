# equiroute-preset/1
defaults:
- default
- _self_
name: tuned
destroy:
  suited: true
  operators:
    strings: 6.0
    critical: 1.0
    crossed: 5.0
    turned: 2.0
    split: 0.1
    refleet: 1.5
    related: 1.0
    random: 0.5
    worst: 0.0
    history: 0.0
    cluster: 0.0
    route: 0.0
    tails: 2.0
    reverse: 2.0
    vehicles: 0.2
    sorted_worst: 0.0
    sorted_shaw: 0.0
    times: 0.0
    places: 0.0
    places_times: 0.0
    medoids: 0.0
    zone: 0.0
    subroute: 0.0
    flexible: 0.0
    shake: 0.0
    calendars: 10.0
    patterns: 0.3
    release: 0.5
    utilise: 0.5
  size: 10
  max_share: 0.0
  patience: 100
  max_string: 10
repair:
  operators:
    random: 4.0
    longest: 4.0
    farthest: 2.0
    nearest: 1.0
    most_urgent: 1.0
    regret: 0.0
    sorted: 0.0
    ranked: 0.0
    intra_route: 0.0
  blink_rate: 0.01
  local_search: 0.0
accept:
  rule: annealing
  score: smooth
  start_temperature: 1.0
  end_temperature: 0.05
  cooling: 0.9
  cooling_period: 100
  history: 200
weights:
  reaction: 0.0
  segment: 100
  new_best: 33.0
  improved: 9.0
  accepted: 13.0
schedule:
  kind: levels
  level_share: 0.85
  round_length: 10.0
  epoch: 10000
  stall: 4
  start_seconds: 0.0
mip:
  enabled: true
  seconds: 1.0
  share: 0.02
  shrink: 0.5
  recombination_share: 0.1
  proof_share: 0.0
cooperation:
  selection: true
  policy: population
  mates: 3
  network_rate: 0.85
exchange:
  enabled: true
  elites: 100
  network_share: 0.1
  seconds: 0.25
  iterations: null
  routes: 1500
  region: null
  region_seconds: null
front:
  directions: bounds
  points: 200
  end_share: 0.3
  path_share: 0.1
guidance:
  enabled: false
  period: 25
  raised: 5
  decay: 0.0125
  grace: 25.0
  backtracks: 1000
days:
  polish: 0.2
  rerouting: 0
  teams: matrix
  share: 1.0
level_weights:
- 0.9
- 0.07
- 0.03
