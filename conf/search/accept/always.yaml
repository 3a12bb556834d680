defaults:
  - annealing
  - _self_

start_temperature: 1000000
end_temperature: 1000000
