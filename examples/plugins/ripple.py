import numpy as np

from chemoexp import Array, Count, Environment, Positive, Scales


class Ripple(Environment):
    """A sine wave that travels round the ring."""

    crests: Count = 2
    """Crests on the ring."""
    period: Positive = 1000.0
    """Time between two crests at one place."""

    def scales(self) -> Scales:
        return Scales(length=100, feature=100 / self.crests, time=self.period, period=self.period)

    def concentration(self, x: Array, t: Array) -> Array:
        return 1 + np.sin(2 * np.pi * (self.crests * x / 100 - t / self.period))
