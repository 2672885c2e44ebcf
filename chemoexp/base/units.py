"""Systems of units, and values that carry their unit, such as 5min."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from chemoexp.base.dimensions import CONCENTRATION, LENGTH, NUMBER, RATE, SPEED, TIME, Dimension
from chemoexp.base.errors import ConfigError, suggest
from chemoexp.base.text import short_number

_SYMBOLS = ("µm", "s", "µM")
_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_KINDS = {
    NUMBER: "a pure number",
    LENGTH: "a length",
    TIME: "a time",
    CONCENTRATION: "a concentration",
    RATE: "a rate",
    SPEED: "a speed",
}
# The number is matched once and for all, so that 1e3 is not read as 1 of the unit e3.
_QUANTITY = re.compile(r"\s*((?>[+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?))\s*((?:[^\W\d]|[/*]).*)")


@dataclass(frozen=True)
class Units:
    """A system of units, by the numbers that the model's own length, time and concentration have in it."""

    name: str
    length: float = 1.0
    time: float = 1.0
    concentration: float = 1.0

    def factor(self, dimension: Dimension) -> float:
        """One model unit of this dimension, in these units."""
        return dimension.factor(self.length, self.time, self.concentration)

    def label(self, dimension: Dimension | None) -> str:
        """Such as µm/s. Model units have no names."""
        return _symbol(dimension) if dimension and self == LAB else ""

    def show(self, value: float, dimension: Dimension | None) -> str:
        """Such as 20 µm/s or 0.06/s."""
        number = f"{value:.6g}" if 1e-4 <= abs(value) < 1e5 else short_number(value)
        return f"{number} {self.label(dimension)}".replace(" 1/", "/").rstrip()

    def read(self, text: str, dimension: Dimension) -> float:
        """A value with a unit, as a number in these units. Raises ValueError."""
        number, unit = split(text)
        found, size = measure(unit)
        if found != dimension:
            example = LAB.show(number, dimension).replace(" ", "")
            raise ValueError(f"that is {_kind(found)}. Give {_kind(dimension)}, such as {example}")
        return _tidy(number * size * self.factor(dimension) / LAB.factor(dimension))

    def convert(self, value: Any, dimension: Dimension, source: "Units") -> Any:
        """A setting's value in these units. Its bare numbers are in `source`, and other text stays."""
        if isinstance(value, list | tuple):
            return type(value)(self.convert(each, dimension, source) for each in value)
        if has_unit(value):
            return self.read(value, dimension)
        number = as_number(value)
        if number is None or self.factor(dimension) == source.factor(dimension):
            return value
        return _tidy(number * self.factor(dimension) / source.factor(dimension))

    def as_dict(self) -> dict[str, str]:
        """What one unit of each kind is, for a result."""
        sizes = {"length": LENGTH, "time": TIME, "concentration": CONCENTRATION}
        return {"name": self.name} | {
            kind: self.label(each) or LAB.show(LAB.factor(each), each) for kind, each in sizes.items()
        }


MODEL = Units("model")
LAB = Units("lab", length=20.0, time=1.0, concentration=100.0)
"""µm, s and µM."""
SYSTEMS = {units.name: units for units in (MODEL, LAB)}


def units_named(name: object) -> Units:
    if not isinstance(name, str) or name not in SYSTEMS:
        raise ConfigError(f"units={name} is not an option. {suggest(str(name), SYSTEMS)}")
    return SYSTEMS[name]


def units_in(config: Mapping[str, Any]) -> Units:
    """The units of a job's config. One that names none is in model units."""
    return units_named(config.get("units") or MODEL.name)


def units_of_fit(names: Mapping[str, str | None], job: Units) -> Units:
    """From the names that a fit's data give to time and concentration. Raises ValueError.

    Data that name none are in lab units if the fit's job was.
    """
    sizes = []
    for kind, dimension in (("time", TIME), ("concentration", CONCENTRATION)):
        name = names.get(kind)
        if not name and job != LAB:
            raise ValueError(f"the {kind} of that fit has no unit")
        try:
            sizes.append(LAB.read(f"1 {name}", dimension) if name else 1.0)
        except ValueError:
            raise ValueError(f"the {kind} of that fit is in {name}, which cannot be converted") from None
    return (
        LAB
        if sizes == [1, 1]
        else Units("fit", LAB.length, LAB.time / sizes[0], LAB.concentration / sizes[1])
    )


def has_unit(value: object) -> bool:
    """Whether a value, or one in a list, is a number with a unit."""
    if isinstance(value, list | tuple):
        return any(map(has_unit, value))
    return isinstance(value, str) and as_number(value) is None and bool(_QUANTITY.fullmatch(value))


def as_number(value: Any) -> float | None:
    """YAML leaves 1e3 as text, and an environment variable is always text."""
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def split(text: str) -> tuple[float, str]:
    """The number and the unit of "5min"."""
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise ValueError("must be a number with a unit")
    return float(match[1]), match[2].strip()


@cache
def measure(unit: str) -> tuple[Dimension, float]:
    """What a unit such as mM or mm/min measures, and its size in µm, s and µM. Raises ValueError."""
    registry = _registry()
    # People write um2 for um², and /s for 1/s.
    spelled = re.sub(r"(?<=[^\W\d])(-?[1-9])\b", r"**\1", unit.removeprefix("*"))
    try:
        one = registry.Quantity(1.0, registry.parse_units(f"1{spelled}" if spelled[:1] == "/" else spelled))
    except Exception:  # pint's parser raises many kinds.
        raise ValueError(f"{unit} is not a known unit. Some that are: um, mm, s, min, h, nM, uM") from None
    powers = dict(one.dimensionality)
    moles, length, time = (powers.pop(f"[{name}]", 0) for name in ("substance", "length", "time"))
    if powers or any(power % 1 for power in (moles, length, time)):
        raise ValueError(f"{unit} is not made of lengths, times and molar concentrations")
    found = Dimension(int(length + 3 * moles), int(time), int(moles))
    size = one.to(f"um**{found.length} * s**{found.time} * uM**{found.concentration}").magnitude
    round_size = float(f"{size:.9g}")
    return found, round_size if math.isclose(round_size, size, rel_tol=1e-13) else float(size)


@cache
def _registry() -> Any:
    """Loading pint takes half a second, so it waits for the first value that has a unit."""
    import pint

    return pint.UnitRegistry()


def _tidy(number: float) -> float:
    """Without the rounding error of a conversion, so that 0.109 comes back from lab units as it went."""
    return float(f"{number:.14g}")


def _symbol(dimension: Dimension) -> str:
    over, under = (
        [
            symbol + (str(abs(power)).translate(_POWERS) if abs(power) > 1 else "")
            for symbol, power in zip(_SYMBOLS, dimension, strict=True)
            if power * sign > 0
        ]
        for sign in (1, -1)
    )
    if not under:
        return "·".join(over)
    return f"{'·'.join(over) or 1}/{under[0] if len(under) == 1 else '(' + '·'.join(under) + ')'}"


def _kind(dimension: Dimension) -> str:
    return _KINDS.get(dimension) or f"a value in {_symbol(dimension)}"
