"""Plugins in lab units. Their code is written in model units, and what it gives is converted here."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from chemoexp.base.arrays import Array
from chemoexp.base.settings import in_model_units, units_of
from chemoexp.base.units import Units
from chemoexp.model.environment import Bumps, Environment, Epochs, Scales, as_simulated
from chemoexp.model.strategy import Strategy, Values


def source_of(env: Environment) -> Environment:
    """`env` as it is simulated. The methods of that take and give numbers in the units of `env`."""
    model = in_model_units(env)
    return (
        as_simulated(env)
        if model is env
        else cast(Environment, _Rescaled(as_simulated(model), units_of(env)))
    )


def kind_of(source: Environment) -> type[Environment]:
    return type(getattr(source, "_model", source) if type(source) is cast(type, _Rescaled) else source)


def default_values(strategy: Strategy) -> Values:
    """The defaults of its free parameters, in its units."""
    return strategy.model_copy(update={"params": {}}).values()


class _Rescaled:
    """Times pass as they are, since both systems of units count seconds."""

    def __init__(self, model: Environment, units: Units) -> None:
        self._model, self._length, self._concentration = model, units.length, units.concentration

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_model"), name)

    def scales(self) -> Scales:
        scales = self._model.scales()
        return replace(
            scales,
            length=scales.length * self._length,
            feature=scales.feature * self._length,
            sides=scales.sides and tuple(side * self._length for side in scales.sides),
            mean=scales.mean and scales.mean * self._concentration,
            unit=scales.unit and scales.unit * self._concentration,
        )

    def concentration(self, *point_and_time: Array) -> ArrayLike:
        *point, t = point_and_time
        return self._richer(self._model.concentration(*(x / self._length for x in point), t))

    def basis(self, *point: Array) -> ArrayLike:
        return self._model.basis(*(x / self._length for x in point))

    def weights(self, rng: np.random.Generator) -> Iterator[ArrayLike | Epochs]:
        for block in self._model.weights(rng):
            if isinstance(block, Epochs):
                yield block._replace(weights=self._richer(block.weights))
            else:
                yield self._richer(block)

    def _richer(self, concentrations: ArrayLike) -> Array:
        values = np.asarray(concentrations, dtype=float)
        # Of a bump's numbers, only the last is a concentration.
        lengths = values.shape[-1] - 1 if isinstance(self._model, Bumps) and values.ndim else 0
        return np.asarray(values * [*[self._length] * lengths, self._concentration])
