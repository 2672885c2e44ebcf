# @package _global_
# Escherichia coli. A copy of this file under another name is a new organism.
defaults:
  # Its receptor cluster, for methyl-aspartate (Tu, Shimizu and Berg 2008; Kalinin et al. 2009), with runs
  # of 0.86 s and tumbles of 0.14 s (Berg and Brown 1972).
  - override /strategy: mwc

units: lab  # The numbers in this file are in µm, s and µM.

env:
  dimensions: 3

cell:
  speed: 20        # µm/s. The usual value.
  turns: [68]      # Mean angle of a turn, in degrees (Berg and Brown 1972).
  turn_spread: 36  # Its standard deviation (Berg and Brown 1972).
  rotation: 0.062  # Rotational diffusion, per s. The usual value.
