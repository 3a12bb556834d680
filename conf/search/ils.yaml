# Iterated local search: a kick, granular local search, and late acceptance (Burke and Bykov 2017).
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: kicks
  - override repair: descent
  - override accept: late

name: ils
