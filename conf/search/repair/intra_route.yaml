defaults:
  - sorted
  - _self_

operators:
  sorted: 0
  intra_route: 1
