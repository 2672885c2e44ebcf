"""Tells one state of the simulation's source from another: two checkouts of one release can differ."""

import hashlib
from functools import cache
from pathlib import Path

_FILES = ("engine/*.py", "field.py", "random_weights.py", "../base/seeds.py", "tracks.py", "trial.py")


@cache
def cell_code() -> str:
    """A digest of the code that moves cells."""
    package = Path(__file__).parent
    return source_digest(*(file for pattern in _FILES for file in sorted(package.glob(pattern))))


def source_digest(*files: Path) -> str:
    text = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()[:8]
