# Gandra Martins Santos (2023), chapter 5: strings and the two team moves, under late acceptance.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: waste
  - override accept: late_short

name: gandra_teams
days:
  share: 0.5
