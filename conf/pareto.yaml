defaults:
  - solve
  - _self_

orderings: all
reference: null
