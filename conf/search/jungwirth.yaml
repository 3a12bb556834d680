# The hybrid ALNS with guided local search of Jungwirth (2020).
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: places
  - override repair: ranked
  - override weights: adaptive
  - override schedule: epochs
  - override guidance: penalties

name: jungwirth
accept:  # at first, a plan that is 5% worse is accepted half of the time
  start_temperature: 0.072
  end_temperature: 0.00072
weights:
  improved: 13
  accepted: 9
schedule:
  epoch: 50000
  stall: 1
mip:
  enabled: false
