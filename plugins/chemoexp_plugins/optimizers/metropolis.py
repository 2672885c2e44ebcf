import math

import numpy as np

from chemoexp import Array, Generations, Optimizer, Positive, Probability, Proposal, Search, Space, Window


class Metropolis(Optimizer):
    """The paper's chain: a wild type against one mutant per generation."""

    # Optima are ridges on which cost varies thirtyfold, and the chain pays for its start 12,000 times.
    thrift: Probability = 0.02
    """The share of fitness that the screen gives up for a start that is e times cheaper to simulate."""
    max_generations: Generations = 4000
    """A cap. A run that meets it is reported as not converged."""
    window: Window = 600
    """The search has converged when fitness has been flat for this many generations."""
    step: Positive = 0.2
    """A mutation multiplies one parameter by exp(U(-step, step))."""
    temperature: Positive = 0.005
    """The paper's U: the relative loss of fitness that is accepted with probability 1/e."""

    def check(self) -> None:
        if self.step > 10:
            raise ValueError(f"optimizer.step={self.step:g} is a natural logarithm. Keep it at most 10.")

    def search(self, space: Space, start: Array, rng: np.random.Generator) -> Search:
        wild = space.values(start)
        while True:
            name = space.names[rng.integers(space.dimension)]
            moved = space.warp(name, wild[name]) + rng.uniform(-self.step, self.step)
            mutant = wild | {name: space.unwarp(name, moved)}
            here = space.point(wild)
            if not space.allows(mutant):
                yield Proposal([here], here)
                continue
            fitness = yield Proposal([here, space.point(mutant)], here)
            if rng.random() < self._acceptance(*fitness):
                wild = mutant

    def _acceptance(self, wild: float, mutant: float) -> float:
        if wild == 0 or mutant >= wild:
            return 1.0
        return math.exp((mutant - wild) / (self.temperature * abs(wild)))
