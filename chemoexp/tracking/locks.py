"""File locks, which the system releases when their process dies."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from chemoexp.base.errors import ChemoexpError


@contextmanager
def holding(lock: Path, seconds: float, busy: str) -> Iterator[None]:
    """Wait for the lock, or fail with the message `busy`. Where there can be no lock, go on without."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(lock, timeout=seconds))
        except Timeout:
            raise ChemoexpError(busy) from None
        except (OSError, NotImplementedError):
            pass  # A folder that cannot be written, or a cluster's file system without locks.
        yield


def runner_lives(job: Path) -> bool:
    """A runner holds the lock in the top folder of its job or sweep."""
    for folder in (job, *(top for top in job.resolve().parents if (top / "sweep.json").is_file())):
        if (folder / ".lock").is_file():
            try:
                with FileLock(folder / ".lock", timeout=0):
                    pass
            except (OSError, NotImplementedError):
                # It is held, or there is no telling, and then the job's own word stands.
                return True
    return False
