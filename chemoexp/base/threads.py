"""Jobs and replicates run side by side as drivers: joblib threads that mostly wait for the pool."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from chemoexp.base.errors import Stopped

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

    parallel = joblib.Parallel(max(1, min(width, len(items))), backend="threading", batch_size=1)
    results: list[Result] = parallel(joblib.delayed(guarded)(item) for item in items)
    if errors:
        raise next((error for error in errors if not isinstance(error, Stopped)), errors[0])
    return results
