"""What things are called, in figures and in tables."""

from chemoexp.base.dimensions import NUMBER, Dimension
from chemoexp.base.units import Units

FITNESS_WORDS = "fitness (blind cell = 1)"
MODEL_UNITS = "model units"
SYMBOLS = {"alpha0": "α₀", "beta": "β", "A": "A", "B": "B", "tau": "τ"}
_WORDS = {
    "alpha0": "base tumble rate",
    "beta": "rate of ending a tumble",
    "A": "first weight",
    "B": "second weight",
    "tau": "memory time",
}


def parameter_words(name: str) -> str:
    """A pathway's own parameters go by their names."""
    return f"{_WORDS[name]} {SYMBOLS[name]}" if name in SYMBOLS else f"parameter {name}"


def unit_words(dimension: Dimension | None, units: Units) -> str:
    """Empty for a pure number, and if the dimension is not known."""
    return "" if dimension in (None, NUMBER) else units.label(dimension) or MODEL_UNITS


def with_unit(words: str, dimension: Dimension | None, units: Units) -> str:
    """For an axis."""
    return f"{words} ({unit})" if (unit := unit_words(dimension, units)) else words
