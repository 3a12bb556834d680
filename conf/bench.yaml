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
instances: ["*"]
against: []
startup: null
# By the first word of an instance's name; budget.seconds or budget.iterations overrules it.
seconds:
  small: 10
  medium: 60
  large: 120
