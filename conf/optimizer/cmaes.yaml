# Covariance matrix adaptation: learns the shape of a ridge, and needs the fewest cells.
# `chemoexp plugins cmaes` lists every setting. A copy of this file under another name is a new option.
defaults:
  - /class/optimizer/cmaes@_here_
  - _self_

# Where to start: from a cheap search of the whole box, as the paper does, or at strategy.params.
start: screened
max_generations: 300  # A cap. A run that meets it is reported as not converged.
window: 30            # The search has converged when fitness has been flat for this many generations.
population: 10        # Candidates per generation.
sigma: null           # First step, as a share of the box. Left out, 0.05 after screening and else 0.2.
