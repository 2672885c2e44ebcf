from typing import Annotated

import numpy as np
from pydantic import Field

from chemoexp import Array, Optimizer, Search, Space, cma_search


class Cmaes(Optimizer):
    """Covariance matrix adaptation: learns the shape of a ridge, and needs the fewest cells."""

    population: Annotated[int, Field(ge=4, le=1000)] = 10
    """Candidates per generation."""
    sigma: Annotated[float, Field(gt=0, le=1)] | None = None
    """First step, as a share of the box. Left out, 0.05 after screening and else 0.2."""

    def search(self, space: Space, start: Array, rng: np.random.Generator) -> Search:
        sigma = self.sigma or (0.05 if self.start == "screened" else 0.2)
        return cma_search(start, sigma, self.population, rng)
