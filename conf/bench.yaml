defaults:
  - solve
  - _self_
  - experiment: nurse

orderings: all
scaling: []
seeds: []
reference: null
jobs: 1
resume: true
