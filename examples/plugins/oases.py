from collections.abc import Iterator

import numpy as np

from chemoexp import Array, Environment, Positive, Scales


class Oases(Environment):
    """Four springs, each of which flows or runs dry at random."""

    T: Positive = 1000.0
    """Time between two tosses of each spring's coin."""
    width: Positive = 4.0
    """Standard deviation of a spring."""

    def scales(self) -> Scales:
        # On average two springs flow, and each holds width × √(2π).
        mean = 2 * self.width * np.sqrt(2 * np.pi) / 100
        return Scales(length=100, feature=3 * self.width, time=self.T, epoch=self.T, mean=mean)

    def basis(self, x: Array) -> Array:
        distance = (x[:, None] - [0, 25, 50, 75] + 50) % 100 - 50
        return np.exp(-0.5 * (distance / self.width) ** 2)

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        while True:
            yield rng.integers(0, 2, size=(256, 4)).astype(float)
