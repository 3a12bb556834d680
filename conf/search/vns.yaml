# The variable neighbourhood search of Parragh (2009), for rides.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: shake
  - override repair: intra_route
  - override accept: best

name: vns
schedule:  # one cooling over the whole budget
  round_length: 1000000
mip:
  enabled: false
