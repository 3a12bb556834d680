# Gandra Martins Santos (2023), chapter 4: drawn calendars, each followed by a short search, under late acceptance.
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: patterns
  - override accept: late

name: gandra
days:
  polish: 0.4
  rerouting: 50
schedule:
  round_length: 1000000
exchange:
  region: 1
