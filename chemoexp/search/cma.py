"""CMA-ES in the unit cube, from the cmaes library."""

import math

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.model.optimizer import Proposal, Search

_DIVERGED = 4.0
_LEAST_SIGMA = 1e-6


def cma_search(start: Array, sigma: float, population: int, rng: np.random.Generator) -> Search:
    from cmaes import CMA

    # The library needs two dimensions, so a search of one gets a second that nothing depends on.
    dimension = len(start)
    mean = np.r_[start, 0.5] if dimension == 1 else start
    bounds = np.tile([0.0, 1.0], (len(mean), 1))
    while True:
        seed = int(rng.integers(2**32))
        cma = CMA(np.clip(mean, 0.0, 1.0), sigma, bounds, seed=seed, population_size=population)
        # In a corner the library clips points, and can take those for huge steps, so that its cloud
        # explodes. It is then started afresh, with the cloud that it had.
        least = math.inf
        while True:
            points = np.array([cma.ask() for _ in range(population)])
            spread = float(np.sqrt(np.mean((points - cma.mean) ** 2)))
            if spread > _DIVERGED * least:
                mean, sigma = cma.mean, max(least, _LEAST_SIGMA)
                break
            if least < math.inf or np.isin(points, (0.0, 1.0)).any():
                least = min(least, spread)
            fitness = yield Proposal(points[:, :dimension], cma.mean[:dimension])
            cma.tell(list(zip(points, -fitness, strict=True)))
