# ILS-LR2L of Gandra Martins Santos (2023), chapter 3: a location move and a routing phase. The result is always
# accepted, and every second iteration returns to the best solution.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override accept: always
  - override schedule: returning

name: gandra_echelons
destroy:
  routing_phase: 1500
mip:
  enabled: false
