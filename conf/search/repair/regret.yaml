defaults:
  - greedy
  - _self_

operators:
  regret: 12
