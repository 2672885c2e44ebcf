import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from chemoexp import (
    Array,
    Concentration,
    Dimension,
    Environment,
    Epochs,
    Length,
    NonNegative,
    Scales,
    Time,
)


class Step(Environment):
    """The same concentration everywhere, switched on and off (the paper's Figs 1 and 4)."""

    no_fitness = "the concentration is the same everywhere, so no way of moving gains anything."

    height: Concentration = 1.0
    """Concentration while it is on."""
    start: Time = 50.0
    """When it is switched on."""
    end: Annotated[NonNegative, Dimension(time=1)] = 350.0
    """When it is switched off."""
    length: Length = 100.0
    """Length of the ring."""

    def check(self) -> None:
        if self.end <= self.start:
            raise ValueError(f"env.end={self.end:g} must be later than env.start={self.start:g}.")

    def scales(self) -> Scales:
        return Scales(length=self.length, feature=self.length, time=self.end, mean=self.height)

    def basis(self, x: Array) -> Array:
        return np.ones((len(x), 1))

    def weights(self, rng: np.random.Generator) -> Iterator[Epochs]:
        yield Epochs([[0.0], [self.height], [0.0]], [self.start, self.end - self.start, math.inf])
