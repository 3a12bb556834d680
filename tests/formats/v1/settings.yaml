# equiroute-settings/1
objectives:
- vtw
- nal
- ttt
out: result
budget:
  seconds: null
  iterations: 3000
search:
  name: default
  destroy:
    operators:
      strings: 6.0
      critical: 1.0
      related: 1.0
      random: 0.5
      tails: 2.0
      reverse: 2.0
      vehicles: 0.2
      sorted_worst: 0.0
      sorted_shaw: 0.0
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
      sorted: 0.0
    blink_rate: 0.01
  accept:
    rule: annealing
    score: smooth
    start_temperature: 1.0
    end_temperature: 0.05
    cooling: 0.9
    cooling_period: 100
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
  exchange:
    enabled: true
    elites: 100
    network_share: 0.1
    seconds: 0.25
    iterations: 10000
  level_weights:
  - 0.9
  - 0.07
  - 0.03
cluster:
  kind: inline
tracking:
  uri: null
  experiment: equiroute
  kind: none
orderings: given
workers: 1
seed: 1
format: null
