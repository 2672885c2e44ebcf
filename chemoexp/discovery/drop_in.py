"""Runs a file in ./plugins as a module, together with the files beside it that it imports.

The folder never goes on sys.path, so a file called numpy.py or random.py hides nothing. No bytecode is kept,
and a module is named after its source and its helpers', so an edit always takes effect.
"""

import ast
import builtins
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

DROP_IN_PREFIX = "chemoexp_drop_in_"
FOLDER = "plugins"

Sources = Mapping[str, bytes]
"""By file name."""


def import_file(file: Path) -> ModuleType:
    return import_source(file.read_bytes(), str(file.resolve()))


def import_source(source: bytes, file: str, helpers: Sources | None = None) -> ModuleType:
    """Run a drop-in's source. Its helpers are read from beside `file`, unless they are given."""
    path = Path(file)
    sources = _with_helpers(path, source, helpers)
    name = DROP_IN_PREFIX + hashlib.sha256(repr((file, sorted(sources.items()))).encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        vars(module).update(
            __file__=file,
            __builtins__=vars(builtins) | {"__import__": partial(_import, path.parent, sources)},
            __chemoexp_source__=source,
            __chemoexp_helpers__={other: text for other, text in sources.items() if other != path.name},
        )
        sys.modules[name] = module
        try:
            exec(compile(source, file, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _with_helpers(file: Path, source: bytes, known: Sources | None) -> dict[str, bytes]:
    """A file's source, and those of the files beside it that it imports, directly or not."""
    sources, unread = {file.name: source}, [source]
    while unread:
        for module, level in _imports(unread.pop()):
            name = f"{_local_name(module, level)}.py"
            beside = file.with_name(name)
            there = beside.is_file() if known is None else name in known
            if there and name not in sources and not _is_installed(module, level, beside):
                sources[name] = beside.read_bytes() if known is None else known[name]
                unread.append(sources[name])
    return sources


def _imports(source: bytes) -> Iterator[tuple[str, int]]:
    """Every module that a source may import, with its number of leading dots."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # Running it will report that, with the file's name.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, 0) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            if _local_name(node.module or "", node.level):
                yield node.module or "", node.level
            else:
                yield from ((alias.name, 1) for alias in node.names)


def _local_name(module: str, level: int) -> str:
    """`shapes`, `.shapes` and `plugins.shapes` all mean shapes.py. The folder itself is ""."""
    return module if level else "" if module == FOLDER else module.removeprefix(f"{FOLDER}.")


def _is_installed(module: str, level: int, beside: Path) -> bool:
    """Whether a bare name belongs to a library, which then wins over the file of that name."""
    if level or "." in module:
        return False
    spec = getattr(sys.modules[module], "__spec__", None) if module in sys.modules else None
    spec = spec or importlib.util.find_spec(module)
    return bool(spec and spec.origin and Path(spec.origin).resolve() != beside.resolve())


def _import(
    folder: Path,
    sources: Sources,
    name: str,
    globals: Mapping[str, object] | None = None,
    locals: Mapping[str, object] | None = None,
    fromlist: Sequence[str] | None = (),
    level: int = 0,
) -> Any:
    """What an import statement in a drop-in calls."""

    def helper(stem: str) -> ModuleType:
        if f"{stem}.py" not in sources:
            raise ModuleNotFoundError(f"there is no file {FOLDER}/{stem}.py")
        return import_source(sources[f"{stem}.py"], str(folder / f"{stem}.py"), sources)

    local = _local_name(name, level)
    if not local:
        return SimpleNamespace(**{stem: helper(stem) for stem in fromlist or ()})
    if level or (f"{local}.py" in sources and not _is_installed(name, level, folder / f"{local}.py")):
        # `import plugins.shapes` binds the name `plugins`.
        return helper(local) if fromlist or local == name else SimpleNamespace(**{local: helper(local)})
    return builtins.__import__(name, globals, locals, fromlist or (), level)
