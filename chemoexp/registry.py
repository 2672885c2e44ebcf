"""Finds the plugins: in installed packages, by entry point, and as files in ./plugins."""

import hashlib
import importlib
import importlib.metadata
import pkgutil
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from chemoexp.environment import Environment
from chemoexp.errors import ConfigError, describe, suggest
from chemoexp.optimizer import Optimizer
from chemoexp.settings import Option
from chemoexp.strategy import Strategy

ENTRY_POINTS = "chemoexp.plugins"
DROP_IN_PREFIX = "chemoexp_drop_in_"
KINDS: dict[str, type[Option]] = {"env": Environment, "strategy": Strategy, "optimizer": Optimizer}


@dataclass(frozen=True)
class Plugin:
    option: type[Option]
    file: Path | None
    package: str | None
    """Name and version of the distribution; None for a drop-in file."""
    source: bytes

    @property
    def origin(self) -> str:
        return self.package or f"plugins/{self.file.name if self.file else ''}"

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.source).hexdigest()


@dataclass(frozen=True)
class Fault:
    """A file or entry point that could not be imported."""

    where: str
    cause: str

    def __str__(self) -> str:
        return f"{self.where} could not be loaded: {self.cause}"


class Registry:
    """The plugins that are on offer in a working folder."""

    def __init__(self, folder: Path | None = None) -> None:
        self.plugins: dict[str, dict[str, list[Plugin]]] = {group: {} for group in KINDS}
        self.faults: list[Fault] = []
        self._files: set[Path] = set()
        for entry in sorted(importlib.metadata.entry_points(group=ENTRY_POINTS), key=lambda e: e.value):
            package = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value
            self._load(f"{entry.value} (from {package})", entry.load, package)
        for file in sorted(((folder or Path.cwd()) / "plugins").glob("*.py")):
            if _is_plugin_file(file.stem) and file.resolve() not in self._files:
                self._load(f"plugins/{file.name}", partial(import_file, file), None)

    def find(self, group: str, name: str) -> Plugin:
        found = self.plugins[group].get(name, [])
        if not found:
            faults = "".join(f"\n{fault}" for fault in self.faults)
            raise ConfigError(
                f"{group}={name} is not an option. {suggest(name, self.plugins[group])}{faults}"
            )
        if len(found) > 1:
            raise ConfigError(_clash(group, name, found))
        return found[0]

    def clashes(self) -> list[str]:
        return [
            _clash(group, name, found)
            for group, plugins in self.plugins.items()
            for name, found in plugins.items()
            if len(found) > 1
        ]

    def _load(self, where: str, load: Callable[[], Any], package: str | None) -> None:
        try:
            loaded = load()
            options = list(_options_in(loaded, package))
            for option in options:
                _check_declaration(option)
        except (Exception, SystemExit) as error:
            self.faults.append(Fault(where, _cause(error)))
            return
        for option in options:
            self._add(option, package)
        if package and hasattr(loaded, "__path__"):
            for module in pkgutil.iter_modules(loaded.__path__):
                if _is_plugin_file(module.name):
                    name = f"{loaded.__name__}.{module.name}"
                    self._load(f"{name} (from {package})", partial(importlib.import_module, name), package)

    def _add(self, option: type[Option], package: str | None) -> None:
        module = sys.modules[option.__module__]
        file = Path(module.__file__).resolve() if module.__file__ else None
        if file:
            self._files.add(file)
        same_name = self.plugins[option.group].setdefault(option.name, [])
        if not any((p.file, p.option.__qualname__) == (file, option.__qualname__) for p in same_name):
            source = file.read_bytes() if file and file.is_file() else b""
            same_name.append(Plugin(option, file, package, source))


def import_file(file: Path) -> ModuleType:
    return import_source(file.read_bytes(), str(file.resolve()))


def import_source(source: bytes, file: str) -> ModuleType:
    """Run a drop-in's source as a module. No bytecode is kept, so an edit always takes effect."""
    name = DROP_IN_PREFIX + hashlib.sha256(file.encode() + source).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = file
        vars(module)["__chemoexp_source__"] = source
        sys.modules[name] = module
        try:
            exec(compile(source, file, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _is_plugin_file(stem: str) -> bool:
    return not stem.startswith(("_", ".", "test_")) and stem not in ("conftest", "tests")


def _options_in(loaded: Any, package: str | None) -> Iterator[type[Option]]:
    """An entry point's class, or the public classes that a module or its own package defines."""
    if isinstance(loaded, type):
        members, home = [loaded], loaded.__module__
    else:
        members, home = list(vars(loaded).values()), loaded.__name__
    for member in members:
        if (
            isinstance(member, type)
            and issubclass(member, tuple(KINDS.values()))
            and not member.__name__.startswith("_")
            and (member.__module__ == home or (package and member.__module__.startswith(f"{home}.")))
        ):
            yield member


def _check_declaration(option: type[Option]) -> None:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", option.name):
        raise ConfigError(f"the name {option.name!r} must be made of letters, digits and underscores")
    for key, default in option.defaults().items():
        if not _is_plain(default):
            raise ConfigError(f"the default of {option.name}.{key} must be a number, text, a list or a dict")


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


def _cause(error: BaseException) -> str:
    """The error, and the last line that led to it outside chemoexp and its libraries."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "<module>"]
    return describe(error) + (f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else "")


def _clash(group: str, name: str, found: list[Plugin]) -> str:
    origins = " and ".join(f"{plugin.origin} (class {plugin.option.__name__})" for plugin in found)
    return f"{group}={name} is defined twice: by {origins}. Rename one of the classes."
