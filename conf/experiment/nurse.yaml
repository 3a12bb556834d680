# @package _global_
# The defaults of bench are those of the nurse benchmark.
