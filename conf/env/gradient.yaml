# A static triangle wave, lowest at 0 and highest in the middle of the ring.
# `chemoexp plugins gradient` lists every setting. A copy of this file under another name is a new option.
defaults:
  - /class/env/gradient@_here_
  - _self_

slope: 0.005  # Steepness of both sides.
base: 0       # Concentration at the lowest point.
length: 100   # Length of the ring.
T: 1000       # The time scale in which the quota is counted.
