"""Keeps two commands out of one folder. The system lets go of the lock when a process dies."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from chemoexp.base.errors import ConfigError
from chemoexp.files.writing import write_error


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(folder / ".lock")
    try:
        # `chemoexp sync` takes it for an instant, to see whether a run is alive.
        lock.acquire(timeout=1)
    except filelock.Timeout:
        raise ConfigError(f"Another chemoexp is running in {folder}. Wait for it, or stop it.") from None
    except NotImplementedError:
        pass  # Some clusters' file systems have no locks.
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise write_error(folder / ".lock", error) from None
    try:
        yield
    finally:
        lock.release()
