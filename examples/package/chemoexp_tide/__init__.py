import numpy as np

from chemoexp import Array, Environment, Positive, Scales


class Tide(Environment):
    """A hill of attractant that sloshes to and fro."""

    period: Positive = 2000.0
    """Time from one high tide to the next."""
    reach: Positive = 25.0
    """How far the hill moves to each side."""

    def scales(self) -> Scales:
        return Scales(length=100, feature=100, time=self.period, period=self.period)

    def concentration(self, x: Array, t: Array) -> Array:
        centre = self.reach * np.sin(2 * np.pi * t / self.period)
        return 1 + np.cos(2 * np.pi * (x - centre) / 100)
