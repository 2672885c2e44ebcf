# @package _global_
# No organism: the paper's cell, on a ring.
