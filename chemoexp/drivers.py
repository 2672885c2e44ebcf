"""Jobs and replicates run side by side as drivers: joblib threads that mostly wait for the pool."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from chemoexp.errors import Stopped

Item = TypeVar("Item")
Result = TypeVar("Result")


def side_by_side(driver: Callable[[Item], Result], items: Sequence[Item], width: int) -> list[Result]:
    """Run drivers on up to `width` threads. An error is raised only when all have ended."""
    import joblib

    errors: list[Exception] = []

    def guarded(item: Item) -> Any:
        try:
            return driver(item)
        except Exception as error:
            errors.append(error)

    parallel = joblib.Parallel(max(1, min(width, len(items))), backend=_plain_threads(), batch_size=1)
    results: list[Result] = parallel(joblib.delayed(guarded)(item) for item in items)
    if errors:
        raise next((error for error in errors if not isinstance(error, Stopped)), errors[0])
    return results


def _plain_threads() -> Any:
    """joblib's own threads hold named semaphores on macOS and from Python 3.14, which a stopped run leaks."""
    from joblib import ParallelBackendBase

    class PlainThreads(ParallelBackendBase):  # type: ignore[misc]
        supports_retrieve_callback = supports_sharedmem = uses_threads = True

        def effective_n_jobs(self, n_jobs: int) -> int:
            return n_jobs

        def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
            self.parallel, self._executor = parallel, ThreadPoolExecutor(n_jobs, "drivers")
            return n_jobs

        def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Future[Any]:
            future = self._executor.submit(func)
            future.add_done_callback(callback)
            return future

        def retrieve_result_callback(self, future: Future[Any]) -> Any:
            return future.result()

        def terminate(self) -> None:
            self._executor.shutdown(wait=False)

    return PlainThreads(nesting_level=0)
