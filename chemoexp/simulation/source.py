"""Tells one state of the source from another: two checkouts of one release can differ."""

import hashlib
import importlib.util
from functools import cache
from pathlib import Path

_FOLDERS = ("base", "files", "model", "simulation", "search", "fitting", "motion", "tasks")
"""Those that bear on a job's numbers."""


@cache
def cell_code() -> str:
    """A digest of the code behind a job's numbers, the built-in plugins included."""
    return source_digest(*(file for folder in source_folders() for file in sorted(folder.rglob("*.py"))))


def source_folders() -> list[Path]:
    plugins = importlib.util.find_spec("chemoexp_plugins")
    built_in = plugins.submodule_search_locations if plugins else None
    return [*(Path(__file__).parents[1] / name for name in _FOLDERS), *map(Path, built_in or [])]


def source_digest(*files: Path) -> str:
    text = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()[:8]
