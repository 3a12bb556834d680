# String removals and greedy insertion with blinks (Christiaens and Vanden Berghe 2020).
defaults:
  - default
  - _self_
  - override cooperation: elites
  - override destroy: plain_strings

name: sisr
