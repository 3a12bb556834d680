defaults:
  - late
  - _self_

history: 75
