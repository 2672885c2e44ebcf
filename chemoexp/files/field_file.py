"""What an environment inherits in order to read a field from a user's file."""

import hashlib
from functools import lru_cache

from chemoexp.files.field_frames import Frames, make_frames
from chemoexp.files.field_grid import FileSettings, read_grid
from chemoexp.files.tables.source import Source


class FieldFile(FileSettings):
    """The settings that say how a file is laid out, and the reading of it."""

    def frames(self, length: float | None = None) -> Frames:
        """The field on an even grid. `length` is the ring's, where the file's positions leave that open."""
        settings = FileSettings(**{name: getattr(self, name) for name in FileSettings.model_fields})
        return _read(settings, length, hashlib.sha256(Source(self.data, "env").read()).digest())

    def note(self, text: str) -> str:
        """A message about the file, with its name in front."""
        return Source(self.data, "env").note(text)


@lru_cache(maxsize=2)
def _read(settings: FileSettings, length: float | None, checksum: bytes) -> Frames:
    """The jobs of a sweep share one reading of the file, as long as it does not change."""
    return make_frames(Source(settings.data, "env"), read_grid(settings), length)
