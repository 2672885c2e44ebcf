"""What a job can do: one task per module. They import plotting and numba only when they run."""

import importlib
import pkgutil

from chemoexp.task import Task


def all_tasks() -> dict[str, type[Task]]:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return {task.name: task for task in Task.__subclasses__()}
