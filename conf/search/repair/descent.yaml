defaults:
  - greedy
  - _self_

local_search: 1
