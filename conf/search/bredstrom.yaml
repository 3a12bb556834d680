# The restricted-MIP heuristic of Bredström and Rönnqvist (2008), between short epochs of the search.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override schedule: epochs

name: bredstrom
schedule:
  epoch: 1000
  stall: 1
  start_seconds: 0
mip:
  seconds: 10
  share: 0.25
  shrink: 1
