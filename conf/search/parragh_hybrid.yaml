# Her collaborative scheme: after every ten rounds of pricing, the search improves the rounded solution.
defaults:
  - parragh_columns
  - _self_

name: parragh_hybrid
exact:
  rounding: 10
