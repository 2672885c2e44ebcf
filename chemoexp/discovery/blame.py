"""Errors in a plugin's code, told by its file and line."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import PydanticUserError, ValidationError

from chemoexp.base.errors import ChemoexpError, ConfigError, describe
from chemoexp.base.settings import Contract, Option
from chemoexp.discovery.drop_in import DROP_IN_PREFIX

_PACKAGE = Path(__file__).parents[1]


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn an error in a plugin's code into a message that says where it arose."""
    try:
        yield
    except ChemoexpError:
        raise
    except Exception as error:
        raise ConfigError(f"{what}: {locate(error)}") from error


def locate(error: BaseException) -> str:
    """An error in one line, with the last place on its way that is in no library, this one included."""
    if isinstance(error, ChemoexpError):
        return str(error)
    if in_a_plugin := blame(error):
        return in_a_plugin
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames
    own = [frame for frame in own if not Path(frame.filename).is_relative_to(_PACKAGE)] or own
    return describe(error) + (f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else "")


def blame(error: BaseException) -> str | None:
    """An error with the last line of a plugin that led to it, or None if no plugin's code did."""
    homes = {option.__module__ for option in _descendants(Contract)}
    homes = {module for module in homes if not module.startswith("chemoexp.")}
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(DROP_IN_PREFIX) or module in homes - {"__main__"}:
            return f"{_in_plain_words(error)} ({Path(frame.f_code.co_filename).name}, line {line})"
    return None


def _descendants(option: type[Option]) -> Iterator[type[Option]]:
    for child in option.__subclasses__():
        yield child
        yield from _descendants(child)


def import_failure(error: BaseException) -> str:
    """Why an import failed, and where: in a plugin, or else at the top level of the last module."""
    if isinstance(error, SyntaxError):
        return describe(error)
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "<module>"]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return blame(error) or _in_plain_words(error) + place


def _in_plain_words(error: BaseException) -> str:
    """Pydantic's messages speak of models and fields, which a plugin's author has never heard of."""
    if isinstance(error, SystemExit):
        return f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    untyped = ("model-field-missing-annotation", "model-field-overridden")
    if isinstance(error, PydanticUserError) and error.code in untyped:
        name = re.search(r"[`'](\w+)", error.message)
        key = name[1] if name else "width"
        return f"the setting {key} needs a type, as in `{key}: float = 1.0`"
    if isinstance(error, ValidationError) and error.errors()[0]["type"] == "frozen_instance":
        return f"self.{error.errors()[0]['loc'][0]} cannot be assigned; keep state in local variables"
    return describe(error)
