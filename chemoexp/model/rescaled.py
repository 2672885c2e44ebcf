"""Plugins in lab units. Their code is written in model units, and what it gives is converted here."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from chemoexp.base.arrays import Array
from chemoexp.base.settings import in_model_units, units_of
from chemoexp.model.environment import Environment, Epochs, Scales
from chemoexp.model.strategy import Strategy, Values


def in_its_units(env: Environment) -> Environment:
    """The environment from which a field is made: its methods take and give numbers in its own units."""
    if isinstance(env, _Rescaled) or in_model_units(env) is env:
        return env
    return cast(Environment, _Rescaled(env))


def default_values(strategy: Strategy) -> Values:
    """The defaults of its free parameters, in its units."""
    return strategy.model_copy(update={"params": {}}).values()


class _Rescaled:
    """Times pass as they are, since both systems of units count seconds."""

    def __init__(self, env: Environment) -> None:
        self._env, self._model = env, in_model_units(env)
        self._length, self._concentration = units_of(env).length, units_of(env).concentration

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_env"), name)

    def scales(self) -> Scales:
        scales = self._model.scales()
        return replace(
            scales,
            length=scales.length * self._length,
            feature=scales.feature * self._length,
            mean=scales.mean and scales.mean * self._concentration,
            unit=scales.unit and scales.unit * self._concentration,
        )

    def concentration(self, x: Array, t: Array) -> ArrayLike:
        return self._richer(self._model.concentration(x / self._length, t))

    def basis(self, x: Array) -> ArrayLike:
        return self._model.basis(x / self._length)

    def weights(self, rng: np.random.Generator) -> Iterator[ArrayLike | Epochs]:
        for block in self._model.weights(rng):
            if isinstance(block, Epochs):
                yield block._replace(weights=self._richer(block.weights))
            else:
                yield self._richer(block)

    def _richer(self, concentrations: ArrayLike) -> Array:
        return np.asarray(np.asarray(concentrations, dtype=float) * self._concentration)
