import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated

import numpy as np

from chemoexp import (
    Array,
    ConfigError,
    Dimension,
    Environment,
    Length,
    Positive,
    Scales,
    Time,
    Waves,
    autoregressive,
    limits,
    short_number,
)

DECAY = 0.99
"""What is left of a weight after one update. There are 100 updates per T."""


class Stochastic(Environment):
    """The paper's field: Fourier modes whose weights wander, clipped at zero."""

    T: Time = 1e3
    """Correlation time."""
    L: Length = 50.0
    """Shortest wavelength."""
    variance: Annotated[Positive, Dimension(concentration=2)] = 0.109
    """Variance before the clip. The paper's results fit 0.109; its printed equation has 1."""
    length: Length = 100.0
    """Length of the ring, or side of the box."""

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

    def in_space(self) -> Environment:
        return _Waves(ring=self, scale=self.scale, dimensions=self.dimensions)

    def facts(self) -> dict[str, float]:
        return {
            "modes_along_an_axis" if self.dimensions in (2, 3) else "modes": self.modes,
            "L_used": self.length / self.modes,
        }

    def warnings(self) -> list[str]:
        used = self.length / self.modes
        if math.isclose(used, self.L, rel_tol=1e-6):
            return []
        return [f"env.length/env.L is not whole, so the field has {self.modes} modes and L = {used:.4g}."]

    def label(self) -> str:
        return f"T={short_number(self.T)} L={short_number(self.L)}" + space_words(self)

    def _unclipped_variance(self) -> float:
        return self.variance * 0.02 / (1 - DECAY**2)


class _Waves(Waves):
    """One of each pair ±p of whole-number vectors with 0 < |p| ≤ length/L. The variance is the ring's."""

    ring: Stochastic

    def scales(self) -> Scales:
        return self.ring.scales()

    def wave_vectors(self) -> Array:
        # Half of a disc or a ball of radius 1.
        size = math.pi / 2 if self.dimensions == 2 else 2 * math.pi / 3
        most = int((limits.WAVES / size) ** (1 / self.dimensions))
        if self.ring.modes > most:
            raise ConfigError(
                f"env.length/env.L is {self.ring.modes}, which in {self.dimensions} dimensions makes more "
                f"modes than the limit of {limits.WAVES:,}. Raise env.L to at least 1/{most} of env.length."
            )
        return _half_ball(self.ring.modes, self.dimensions)

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        waves = len(self.wave_vectors())
        return autoregressive(
            rng, np.full(2 * waves, math.sqrt(self.ring._unclipped_variance() / waves)), DECAY
        )


def space_words(env: Environment) -> str:
    """For a run's name."""
    return f" dimensions={env.dimensions}" if env.dimensions in (2, 3) else ""


@cache
def _half_ball(radius: int, axes: int) -> Array:
    vectors = np.indices([2 * radius + 1] * axes).reshape(axes, -1).T - radius
    # In this order, those after the middle are the negatives of those before it.
    vectors = vectors[len(vectors) // 2 + 1 :]
    return np.asarray(vectors[(vectors**2).sum(axis=1) <= radius**2], dtype=float)
