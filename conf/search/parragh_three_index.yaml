# The 3-index branch-and-cut of Parragh (2009), chapter 5, after a short search.
defaults:
  - mathalns
  - _self_

name: parragh_three_index
mip:
  proof_share: 0.9
  baseline: three_index
