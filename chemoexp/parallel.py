"""The options of the `parallel` group."""

import importlib.util
from typing import ClassVar

from chemoexp.errors import ConfigError
from chemoexp.pool import Pool, Workers, worker_count
from chemoexp.settings import Option


class Parallel(Option):
    group: ClassVar[str] = "parallel"

    n_jobs: Workers | None = None
    """Workers on this machine. Left out, all usable cores."""

    def cores(self) -> int:
        return worker_count(self.n_jobs)

    def open(self) -> Pool:
        raise NotImplementedError


class Local(Parallel):
    """Threads on this machine."""

    def open(self) -> Pool:
        return Pool(self.n_jobs)


class Dask(Parallel):
    """A Dask cluster: the one at an address, or else a new local one."""

    address: str | None = None
    """The scheduler, such as tcp://host:8786."""

    def check(self) -> None:
        if importlib.util.find_spec("distributed") is None:
            raise ConfigError('parallel=dask needs Dask. Install it: pip install "dask[distributed]"')

    def open(self) -> Pool:
        from chemoexp.cluster import ClusterPool

        return ClusterPool(self.address, self.n_jobs)


PARALLELS: dict[str, type[Parallel]] = {option.name: option for option in (Local, Dask)}
