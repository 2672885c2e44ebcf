"""Settings that measure something: which they are, and their values in other units."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel

from chemoexp.base.dimensions import NUMBER, Dimension
from chemoexp.base.errors import ConfigError
from chemoexp.base.units import LAB, Units, as_number

Measures = Mapping[str, Dimension]
"""The dimension of each setting that has one. "params.A" is the entry A of the setting `params`."""


def declared(kind: type[BaseModel]) -> dict[str, Dimension]:
    """What the types of a class's settings say. A setting that a subclass repeats keeps its dimension."""
    found: dict[str, Dimension] = {}
    for base in reversed(kind.__mro__):
        for name, field in (base.model_fields if issubclass(base, BaseModel) else {}).items():
            for dimension in _dimensions_in([field.annotation, *field.metadata]):
                found[name] = dimension
    return {name: dimension for name, dimension in found.items() if dimension != NUMBER}


def _dimensions_in(parts: Any) -> Iterator[Dimension]:
    for part in parts:
        yield from [part] if isinstance(part, Dimension) else _dimensions_in(get_args(part))


def measured(values: Mapping[str, Any], measures: Measures) -> dict[str, Any]:
    """Those of the values that have a dimension, by the keys of `measures`."""
    found = {}
    for key in measures:
        name, _, entry = key.partition(".")
        value = values.get(name)
        if entry:
            value = value.get(entry) if isinstance(value, Mapping) else None
        if value is not None:
            found[key] = value
    return found


def replaced(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the values that `measured` picked out put back."""
    values = dict(values)
    for key, value in changes.items():
        name, _, entry = key.partition(".")
        values[name] = {**values.get(name, {}), entry: value} if entry else value
    return values


def convert(key: str, value: Any, dimension: Dimension, source: Units, target: Units) -> Any:
    try:
        return target.convert(value, dimension, source)
    except ValueError as error:
        raise ConfigError(f"{key}={_typed(value)}: {error}.") from None


def is_bare(value: Any) -> bool:
    """Whether it is or holds a number that has no unit, and that would mean something else in another."""
    return any(map(is_bare, value)) if isinstance(value, list | tuple) else bool(as_number(value))


def ambiguous(values: Mapping[str, Any], measures: Measures) -> dict[str, Any]:
    """The bare numbers that mean one thing in model units and another in lab units, as a time does not."""
    found = measured(values, measures).items()
    return {key: value for key, value in found if is_bare(value) and LAB.factor(measures[key]) != 1}


def shown(value: Any, dimension: Dimension | None, units: Units = LAB) -> str:
    """A setting's value with its unit."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(shown(each, dimension, units) for each in value)}]"
    number = as_number(value)
    return _typed(value) if number is None else units.show(number, dimension)


def _typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
