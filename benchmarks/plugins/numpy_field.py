"""The stochastic field as a stranger would write it: a drop-in plugin in plain numpy and scipy."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from chemoexp import Array, Environment, Positive, Scales

VARIANCE = 0.109 / 0.995


class NumpyField(Environment):
    """Fourier modes whose weights wander, clipped at zero."""

    T: Positive = 1e4
    modes: int = 5

    def scales(self) -> Scales:
        mean = float(np.sqrt(VARIANCE / (2 * np.pi)))
        return Scales(length=100, feature=100 / self.modes, time=self.T, mean=mean, unit=1)

    def basis(self, x: Array) -> Array:
        angles = 2 * np.pi * np.outer(x, np.arange(1, self.modes + 1)) / 100
        return np.hstack([np.cos(angles), np.sin(angles)])

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        spread = np.sqrt(VARIANCE / self.modes)
        state = 0.99 * spread * rng.standard_normal((1, 2 * self.modes))
        while True:
            noise = rng.standard_normal((1000, 2 * self.modes))
            block, state = lfilter([spread * np.sqrt(1 - 0.99**2)], [1, -0.99], noise, axis=0, zi=state)
            yield block
