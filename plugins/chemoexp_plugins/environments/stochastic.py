import math
from collections.abc import Iterator

import numpy as np

from chemoexp import Array, Environment, Positive, Scales, autoregressive, limits, short_number

DECAY = 0.99
"""What is left of a weight after one update. There are 100 updates per T."""


class Stochastic(Environment):
    """The paper's field: Fourier modes whose weights wander, clipped at zero."""

    T: Positive = 1e3
    """Correlation time."""
    L: Positive = 50.0
    """Shortest wavelength."""
    variance: Positive = 0.109
    """Variance before the clip. The paper's results fit 0.109; its printed equation has 1."""
    length: Positive = 100.0
    """Length of the ring."""

    @property
    def modes(self) -> int:
        return max(1, round(self.length / self.L))

    def check(self) -> None:
        if self.length < self.L:
            raise ValueError(f"env.L={self.L:g} is longer than the ring. Lower it, or raise env.length.")
        if self.modes > limits.MODES:
            raise ValueError(
                f"env.length/env.L makes {self.modes:,} modes, and the limit is {limits.MODES}. "
                f"Raise env.L to at least {self.length / limits.MODES:g}."
            )

    def scales(self) -> Scales:
        mean = math.sqrt(self._unclipped_variance() / (2 * math.pi))
        return Scales(length=self.length, feature=self.length / self.modes, time=self.T, mean=mean, unit=1.0)

    def basis(self, x: Array) -> Array:
        angles = 2 * np.pi * np.outer(x, np.arange(1, self.modes + 1)) / self.length
        return np.hstack([np.cos(angles), np.sin(angles)])

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        spread = math.sqrt(self._unclipped_variance() / self.modes)
        return autoregressive(rng, np.full(2 * self.modes, spread), DECAY)

    def facts(self) -> dict[str, float]:
        return {"modes": self.modes, "L_used": self.length / self.modes}

    def warnings(self) -> list[str]:
        used = self.length / self.modes
        if math.isclose(used, self.L, rel_tol=1e-6):
            return []
        return [f"env.length/env.L is not whole, so the field has {self.modes} modes and L = {used:.4g}."]

    def label(self) -> str:
        return f"T={short_number(self.T)} L={short_number(self.L)}"

    def _unclipped_variance(self) -> float:
        return self.variance * 0.02 / (1 - DECAY**2)
