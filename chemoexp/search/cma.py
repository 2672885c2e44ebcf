"""CMA-ES in the unit cube, from the cmaes library."""

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.model.optimizer import Proposal, Search


def cma_search(start: Array, sigma: float, population: int, rng: np.random.Generator) -> Search:
    from cmaes import CMA

    # The library needs two dimensions, so a search of one gets a second that nothing depends on.
    dimension = len(start)
    mean = np.clip(np.r_[start, 0.5] if dimension == 1 else start, 0.0, 1.0)
    bounds = np.tile([0.0, 1.0], (len(mean), 1))
    cma = CMA(mean, sigma, bounds, seed=int(rng.integers(2**32)), population_size=population)
    while True:
        points = np.array([cma.ask() for _ in range(population)])
        fitness = yield Proposal(points[:, :dimension], cma.mean[:dimension])
        cma.tell(list(zip(points, -fitness, strict=True)))
