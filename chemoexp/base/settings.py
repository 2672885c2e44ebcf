"""The base of everything that a user can configure: typed, validated and frozen."""

import inspect
import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from chemoexp.base.errors import ConfigError, suggest

# The range is far wider than any choice of units needs, and keeps products of settings finite.
Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]

_PLAIN_WORDS = {
    "int_from_float": "must be a whole number",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "missing": "is required",
}


class Settings(BaseModel):
    """Annotated class attributes are settings; the string under one is its description."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )
    group: ClassVar[str] = ""
    """The config group, which error messages put before a key."""

    def __init__(self, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise ConfigError("\n".join(map(self._explain, error.errors()))) from None
        try:
            self.check()
            self._check_contract()
        except ConfigError:
            raise
        except ValueError as error:
            raise ConfigError(f"{self.group}: {error}") from None

    def check(self) -> None:
        """Raise ValueError if settings that are each valid do not fit together."""

    def _check_contract(self) -> None:
        """The core's own checks, which hold whether or not a plugin's `check` calls its parent's."""

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """A setting with `Field(repr=False)` shows only when it is changed.

        Unfinished recordings hold a digest of this text, so settings added since format 1 are declared so.
        """
        yield from super().__repr_args__()
        for name, field in type(self).model_fields.items():
            if not field.repr and getattr(self, name) != field.default:
                yield name, getattr(self, name)

    def replace(self, **changes: Any) -> Any:
        """A validated copy with some settings changed."""
        return type(self)(**{**self.model_dump(), **changes})

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Every key of this option with its default, as the config shows them."""
        return {
            name: None if field.is_required() else _plain(field.get_default(call_default_factory=True))
            for name, field in cls.model_fields.items()
        }

    @field_validator("*", mode="before")
    @classmethod
    def _read_number(cls, value: Any, info: ValidationInfo) -> Any:
        """Take "1e1" as a whole number, and refuse true and false where pydantic would take 1 and 0."""
        annotation = str(cls.model_fields[info.field_name or ""].annotation)
        if not re.search(r"\b(int|float)\b", annotation) or re.search(r"\b(bool|str)\b(?!,)", annotation):
            return value
        if _holds_bool(value):
            raise ValueError("must be a number, not true or false")
        if isinstance(value, str) and re.fullmatch(r"[+-]?[\d_]+\.?\d*[eE][+-]?\d+", value):
            return float(value)
        return value

    @classmethod
    def _explain(cls, error: Mapping[str, Any]) -> str:
        names = [part for part in error["loc"] if isinstance(part, str) and part.isidentifier()]
        key = ".".join(filter(None, [cls.group, *names]))
        if error["type"] == "extra_forbidden":
            return f"{key} is not a setting. {suggest(names[-1], cls.model_fields)}"
        if error["type"] == "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return f"{key}={error['input']} is not an option. {suggest(str(error['input']), choices)}"
        problem = _PLAIN_WORDS.get(error["type"]) or error["msg"]
        problem = problem.replace("Input should", "must").removeprefix("Value error, ")
        problem = problem.replace("1000000000000000", "1e15")
        if error["type"] == "missing" or error["input"] is None:
            return f"{key} needs a value."
        return f"{key}={error['input']}: {problem}."


def _plain(default: Any) -> Any:
    """A default such as np.sqrt(2) or Path("field.csv"), in the form that a config can hold."""
    if isinstance(default, np.generic):
        return default.item()
    return str(default) if isinstance(default, PurePath) else default


def _holds_bool(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    return any(map(_holds_bool, value)) if isinstance(value, list | tuple) else isinstance(value, bool)


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


class Option(Settings):
    """One choice in a config group, such as `env=stochastic`."""

    name: ClassVar[str] = ""
    """What the user types. By default the class name in snake case."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = snake_case(cls.__name__)

    @classmethod
    def summary(cls) -> str:
        """The first line of the class's docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    def files(self) -> list[str]:
        """Paths of the files that this option reads. A run records their checksums."""
        return []

    def warnings(self) -> list[str]:
        """What the user should know about these settings. Printed, and kept in the result."""
        return []


class Contract(Option):
    """An option that anyone may write. Declarations that would silently do something else are refused."""

    reserved: ClassVar[dict[str, str]] = {}
    """Settings that the core applies itself, each with what it does."""

    def __init_subclass__(cls, **kwargs: Any) -> None:
        if Contract not in cls.__bases__:
            cls._check_declaration()
        super().__init_subclass__(**kwargs)

    @classmethod
    def _check_declaration(cls) -> None:
        if "__init__" in vars(cls):
            raise ConfigError(
                f"{cls.__name__} must not define __init__. Declare each setting in the class, "
                "as in `width: float = 1.0`"
            )
        for key, annotation in inspect.get_annotations(cls).items():
            if key.startswith("_") or "ClassVar" in str(annotation):
                continue
            if key in cls.reserved:
                raise ConfigError(f"{cls.group}.{key} {cls.reserved[key]}. Give your setting another name")
            if owner := next((base for base in cls.__mro__[1:] if key in vars(base)), None):
                is_value = isinstance(vars(owner)[key], str | int | dict)
                hint = f", or write `{key} = …` with no type to set it" if is_value else ""
                raise ConfigError(
                    f"{key} cannot be a setting, as {cls.__mro__[1].__name__} uses that name. "
                    f"Give your setting another name{hint}"
                )
