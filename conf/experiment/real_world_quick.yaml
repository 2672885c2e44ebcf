# The same as real_world, in one of its six fields.
defaults:
  - real_world
  - _self_

T: 1e3
L: 50

caveat: This is the quick version, with one field. experiment=real_world has six, and the speculator does better in some.
