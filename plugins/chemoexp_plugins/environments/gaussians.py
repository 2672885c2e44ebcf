from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from chemoexp import Array, Bumps, Environment, Length, Scales, Time


class Gaussians(Environment):
    """Two Gaussian peaks that rise and fall in turn (the paper's Fig 5)."""

    period: Time = 5000.0
    """Time between two highs of one peak."""
    width: Length = 3.0
    """Standard deviation of a peak."""
    length: Length = 100.0
    """Length of the ring, or side of the box. The peaks stand at a quarter and at three quarters of it."""
    epochs: Annotated[int, Field(ge=4, le=1_000_000)] = 500
    """Updates of the heights per period."""

    def check(self) -> None:
        if self.width > self.length / 4:
            raise ValueError(f"env.width={self.width:g} merges the peaks. Keep it under env.length/4.")

    def scales(self) -> Scales:
        return Scales(
            length=self.length,
            feature=3 * self.width,
            time=self.period,
            period=self.period,
            epoch=self.period / self.epochs,
        )

    def basis(self, x: Array) -> Array:
        offsets = x[:, None] - self.length * np.array([0.25, 0.75])
        images = offsets + self.length * np.arange(-2, 3)[:, None, None]
        return np.asarray(np.exp(-0.5 * (images / self.width) ** 2).sum(axis=0))

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        swing = np.cos(2 * np.pi * (np.arange(self.epochs) + 0.5) / self.epochs)
        yield np.column_stack([1 + swing, 1 - swing]) / 2

    def in_space(self) -> Environment:
        return _Peaks(ring=self, scale=self.scale, dimensions=self.dimensions)


class _Peaks(Bumps):
    """Round, and in the middle of the other axes."""

    ring: Gaussians

    def scales(self) -> Scales:
        return self.ring.scales()

    def weights(self, rng: np.random.Generator) -> Iterator[Array]:
        ring, heights = self.ring, next(self.ring.weights(rng))
        bumps = np.full((len(heights), 2, self.dimensions + 2), ring.length / 2)
        bumps[..., 0], bumps[..., -2], bumps[..., -1] = (
            (ring.length / 4, 0.75 * ring.length),
            ring.width,
            heights,
        )
        yield bumps
