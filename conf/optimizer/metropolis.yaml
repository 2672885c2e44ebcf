# The paper's chain: a wild type against one mutant per generation.
# `chemoexp plugins metropolis` lists every setting. A copy of this file under another name is a new option.
defaults:
  - /class/optimizer/metropolis@_here_
  - _self_

# Where to start: from a cheap search of the whole box, as the paper does, or at strategy.params.
start: screened
max_generations: 4000  # A cap. A run that meets it is reported as not converged.
window: 600            # The search has converged when fitness has been flat for this many generations.
step: 0.2              # A mutation multiplies one parameter by exp(U(-step, step)).
temperature: 0.005     # The paper's U: the relative loss of fitness that is accepted with probability 1/e.
