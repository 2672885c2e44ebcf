"""The shape of the world that cells swim in."""

from chemoexp.simulation.field import Field
from chemoexp.simulation.trial import Trial


def dimensions(trial: Trial) -> int:
    return getattr(trial, "dimensions", 1)


def axes(field: Field) -> int:
    return getattr(field, "axes", 1)


def sides(field: Field) -> tuple[float, ...]:
    return getattr(field, "sides", (field.length,))
