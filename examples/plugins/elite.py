import numpy as np

from chemoexp import Array, Count, Optimizer, Positive, Proposal, Search, Space


class Elite(Optimizer):
    """Samples a cloud of points, and moves it to the mean of its best quarter."""

    keep: Count = 3
    """Points in the best quarter."""
    spread: Positive = 0.04
    """Size of the cloud, as a share of the search box."""

    def search(self, space: Space, start: Array, rng: np.random.Generator) -> Search:
        centre = start
        while True:
            points = rng.normal(centre, self.spread, (4 * self.keep, space.dimension)).clip(0, 1)
            fitness = yield Proposal(points, best=centre)
            centre = points[np.argsort(fitness)[-self.keep :]].mean(axis=0)
