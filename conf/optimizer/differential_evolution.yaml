# A population that moves by differences between its members (Storn and Price's rand-to-best/1/bin).
# `chemoexp plugins differential_evolution` lists every setting. A copy of this file under another name is a new option.
defaults:
  - /class/optimizer/differential_evolution@_here_
  - _self_

# Where to start: from a cheap search of the whole box, as the paper does, or at strategy.params.
start: screened
max_generations: 300  # A cap. A run that meets it is reported as not converged.
window: 30            # The search has converged when fitness has been flat for this many generations.
population: 16        # Parents. A generation scores twice as many candidates.
# The most of a difference that is added. Each child draws its own share, from half of this up.
weight: 1
crossover: 0.9        # Chance that a child takes a coordinate from the mutant.
# Spread of the first parents, as a share of the box. Left out, 0.05 after screening and else 0.3.
spread: null
