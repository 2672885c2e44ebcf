import numpy as np

from chemoexp import Array, Environment, NonNegative, Positive, Scales


class Gradient(Environment):
    """A static triangle wave, lowest at 0 and highest in the middle of the ring."""

    slope: Positive = 0.005
    """Steepness of both sides."""
    base: NonNegative = 0.0
    """Concentration at the lowest point."""
    length: Positive = 100.0
    """Length of the ring."""
    T: Positive = 1e3
    """The time scale in which the quota is counted."""

    def scales(self) -> Scales:
        # The corners fall on edges of pieces, so few pieces describe the profile exactly.
        return Scales(length=self.length, feature=self.length / 2, time=self.T, static=True)

    def concentration(self, x: Array, t: Array) -> Array:
        return np.asarray(self.base + self.slope * np.minimum(x, self.length - x))
