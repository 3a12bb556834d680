# MathALNS of Bonomi (2024): the search, then the full MIP from its result.
defaults:
  - default
  - _self_
  - override cooperation: elites

name: mathalns
mip:
  proof_share: 0.8
