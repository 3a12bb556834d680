defaults:
  - solve
  - _self_
  - experiment: nurse

orderings: all
