"""The contract for environments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from chemoexp.base.arrays import Array
from chemoexp.base.settings import Contract, Positive
from chemoexp.base.text import short_number

EPOCHS_PER_TIME_SCALE = 100


@dataclass(frozen=True, kw_only=True)
class Scales:
    """What the core needs to know about a field before it looks at one."""

    length: float
    """Length of the ring."""
    feature: float
    """The smallest length scale: the shortest wavelength, or three standard deviations of a bump."""
    time: float
    """The time scale T, in which the quota is counted."""
    mean: float | None = None
    """Mean of c over space and time. Left out, it is computed; that needs `period` or `static`."""
    epoch: float | None = None
    """How long the field stays constant between updates; time/100 if left out."""
    period: float | None = None
    """The time after which the field repeats, if it does and holds no randomness."""
    static: bool = False
    """The field never changes and holds no randomness."""
    unit: float | None = None
    """The concentration that stands for the paper's 1, in the quota and in the bounds on A and B.
    Left out, it is mean/0.132."""

    def __post_init__(self) -> None:
        for name in ("length", "feature", "time", "mean", "epoch", "period", "unit"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"Scales.{name} is {value}; it must be positive and finite")

    @property
    def epoch_length(self) -> float:
        """The epoch in use: a whole number of them fills a period."""
        if self.static:
            return math.inf
        epoch = self.epoch or self.time / EPOCHS_PER_TIME_SCALE
        return self.period / max(1, round(self.period / epoch)) if self.period else epoch


class Epochs(NamedTuple):
    """A block of weights whose epochs differ in length. The last may be infinite."""

    weights: ArrayLike
    durations: ArrayLike


class Environment(Contract):
    """An attractant field on a ring. Write `scales`, and one of these:

    - `concentration`, for a field that is a formula in x and t;
    - `basis` and `weights`, for c = max(0, Σ_k w_k(t) φ_k(x)), which may be random;
    - `weights` alone, for values on an even grid, which may be random.
    """

    group: ClassVar[str] = "env"
    reserved: ClassVar[dict[str, str]] = {"scale": "exists already, and multiplies the concentration"}
    no_fitness: ClassVar[str] = ""
    """Why fitness means nothing in this environment, if that is so."""
    grid_interpolation: ClassVar[Literal["cubic", "linear"]] = "cubic"
    """How values on a grid are joined."""

    scale: Positive = 1.0
    """Multiplies the concentration: a change of its unit."""
    dimensions: Annotated[int, Field(ge=1, le=3)] = Field(default=1, repr=False)
    """The space that the cell swims in. A field with fewer axes is constant along the others."""

    def scales(self) -> Scales:
        raise NotImplementedError

    def concentration(self, x: Array, t: Array) -> ArrayLike:
        """c at positions x (a row) and times t (a column). Negative values count as 0."""
        raise NotImplementedError

    def basis(self, x: Array) -> ArrayLike:
        """φ_k(x), of shape (len(x), K)."""
        raise NotImplementedError

    def weights(self, rng: np.random.Generator) -> Iterator[ArrayLike | Epochs]:
        """Yield one realisation from t = 0 on, in blocks of shape (epochs, K), drawing only from `rng`.

        Without `basis`, column k is the concentration at x = k × length/K. If the blocks run out, the
        last epoch lasts for ever; with `Scales.period`, they are read for one period and repeated.
        """
        raise NotImplementedError

    def facts(self) -> dict[str, float]:
        """Derived numbers worth keeping with a result, such as a setting after rounding."""
        return {}

    def label(self) -> str:
        """The environment in a run's name: its own name, and the numbers that are not at their defaults."""
        changed = [
            f"{key}={short_number(value)}"
            for key, default in self.defaults().items()
            if type(value := getattr(self, key)) in (int, float) and value != default
        ]
        return " ".join([self.name, *changed])

    @classmethod
    def defines(cls, method: str) -> bool:
        return getattr(cls, method) is not getattr(Environment, method)
