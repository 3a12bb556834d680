defaults:
  - sorted
  - _self_

operators:
  sorted: 0
  ranked: 1
