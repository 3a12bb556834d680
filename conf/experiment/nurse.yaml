# @package _global_
instances: ["*"]
against: []
startup: null
# By the first word of an instance's name; budget.seconds or budget.iterations overrules it.
seconds:
  small: 10
  medium: 60
  large: 120
