defaults:
  - penalties
  - _self_

enabled: false
