# The two-phase method of Parragh (2009) for a front: weighted runs of the VNS, then path relinking.
defaults:
  - vns
  - _self_
  - override front: steps

name: two_phase
