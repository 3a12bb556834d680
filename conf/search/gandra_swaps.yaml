# ILS-SB of Gandra Martins Santos (2023), chapter 2: a transfer move, a routing phase, and late acceptance.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override accept: late_shorter

name: gandra_swaps
destroy:
  routing_phase: 1000
schedule:
  round_length: 1000000
mip:
  enabled: false
