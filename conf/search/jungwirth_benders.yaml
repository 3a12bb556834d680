# The same with Benders cuts in place of branching on windows.
defaults:
  - jungwirth_windows
  - _self_

name: jungwirth_benders
exact:
  ties: benders
