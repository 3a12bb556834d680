# Adaptive large neighbourhood search (Ropke and Pisinger 2006).
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: classic
  - override repair: regret
  - override weights: adaptive

name: alns
