defaults:
  - adaptive
  - _self_

reaction: 0
