# The branch-price-and-cut of Jungwirth (2020), which branches on time windows against routes that break a tie.
defaults:
  - exact
  - _self_

name: jungwirth_windows
exact:
  smoothing: false
  capacity_cuts: false
  rank_one: 3
  arc_fixing: false
  candidates: 1
  rounding: 0
