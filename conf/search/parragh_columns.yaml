# The pure column generation of Parragh (2009): the root's bound without cuts, then a MIP over the columns.
defaults:
  - vns
  - _self_

name: parragh_columns
mip:
  proof_share: 0.9
exact:
  enabled: true
  capacity_cuts: false
  rank_one: 0
  arc_fixing: false
  branching: false
  rounding: 0
