from typing import Annotated

import numpy as np
from pydantic import Field

from chemoexp import Array, Optimizer, Probability, Proposal, Search, Space


class DifferentialEvolution(Optimizer):
    """A population that moves by differences between its members (Storn and Price's rand-to-best/1/bin).

    scipy's version owns its loop and keeps each parent's first score, so on noisy fitness a lucky parent
    is never replaced. Here parents are scored again in their children's fields.
    """

    population: Annotated[int, Field(ge=5, le=1000)] = 16
    """Parents. A generation scores twice as many candidates."""
    weight: Annotated[float, Field(gt=0, le=2)] = 1.0
    """The most of a difference that is added. Each child draws its own share, from half of this up."""
    crossover: Probability = 0.9
    """Chance that a child takes a coordinate from the mutant."""
    spread: Annotated[float, Field(gt=0, le=1)] | None = None
    """Spread of the first parents, as a share of the box. Left out, 0.05 after screening and else 0.3."""

    def search(self, space: Space, start: Array, rng: np.random.Generator) -> Search:
        count, shape = self.population, (self.population, space.dimension)
        spread = self.spread or (0.05 if self.start == "screened" else 0.3)
        parents = _reflect(start + spread * rng.standard_normal(shape))
        parents[0] = best = start
        while True:
            a, b, c = parents[np.array([rng.choice(count, 3, replace=False) for _ in range(count)]).T]
            weights = self.weight * rng.uniform(0.5, 1, (count, 1))
            mutants = _reflect(a + weights * (best - a + b - c))
            crossed = rng.random(shape) < self.crossover
            crossed[np.arange(count), rng.integers(space.dimension, size=count)] = True
            children = np.where(crossed, mutants, parents)
            old, new = np.split((yield Proposal(np.vstack([parents, children]), best)), 2)
            parents = np.where((new >= old)[:, None], children, parents)
            best = parents[np.argmax(np.maximum(old, new))]


def _reflect(points: Array) -> Array:
    """Fold points back into the unit cube."""
    return np.asarray(1 - np.abs(1 - np.abs(points) % 2))
