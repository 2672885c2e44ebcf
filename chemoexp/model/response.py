"""The paper's response: its five parameters, and its closed forms."""

from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import ArrayLike

from chemoexp.base.arrays import Array
from chemoexp.base.errors import ConfigError

PARAMETERS = ("alpha0", "beta", "A", "B", "tau")
# Wide enough for any units, and narrow enough that the kernels' arithmetic stays finite.
RANGES = {
    "alpha0": (0.0, 1e12),
    "beta": (1e-12, 1e12),
    "A": (-1e18, 1e18),
    "B": (-1e18, 1e18),
    "tau": (1e-9, 1e12),
}


@dataclass(frozen=True)
class Params:
    """A response. The tumble rate is max(0, alpha0 + A m1 + B m2), and tumbles end at rate beta.

    m1 is the concentration averaged over the last tau, and m2 is m1 averaged again.
    """

    alpha0: float
    beta: float
    A: float
    B: float
    tau: float

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            try:
                value = float(getattr(self, name))
            except (TypeError, ValueError):
                raise ConfigError(
                    f"strategy.params.{name}={getattr(self, name)}: must be a number."
                ) from None
            if not low <= value <= high:
                raise ConfigError(f"strategy.params.{name}={value:g}: must be from {low:g} to {high:g}.")
            object.__setattr__(self, name, value)

    def as_dict(self) -> dict[str, float]:
        return asdict(self)

    def kernel(self, t: ArrayLike) -> Array:
        """The response function R(t)."""
        z = np.asarray(t, dtype=float) / self.tau
        return np.asarray((self.A + self.B * z) * np.exp(-z) / self.tau)

    def tumble_rate(self, m1: ArrayLike, m2: ArrayLike) -> Array:
        """α for given values of the two filters."""
        rate: Array = np.maximum(0.0, self.alpha0 + self.A * np.asarray(m1) + self.B * np.asarray(m2))
        return rate

    def step_response(self, t: ArrayLike, height: float = 1.0) -> Array:
        """α at times t, when the concentration steps from 0 to `height` at t = 0."""
        z = np.maximum(np.asarray(t, dtype=float), 0.0) / self.tau
        m1 = -height * np.expm1(-z)
        return self.tumble_rate(m1, m1 - height * z * np.exp(-z))
