"""What a job can do: one task per module. They import plotting and numba only when they run."""

from chemoexp.tasks.evaluate import Evaluate
from chemoexp.tasks.fit import Fit
from chemoexp.tasks.habitat import Habitat
from chemoexp.tasks.landscape import Landscape
from chemoexp.tasks.optimize import Optimize
from chemoexp.tasks.response import Response
from chemoexp.tasks.simulate import Simulate
from chemoexp.tasks.task import Task

TASKS: dict[str, type[Task]] = {
    task.name: task for task in (Evaluate, Fit, Habitat, Landscape, Optimize, Response, Simulate)
}
"""All but `report`, which is built on these and lives in `jobs`."""
