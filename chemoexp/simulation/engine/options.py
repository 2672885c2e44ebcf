"""The two engines as config options."""

from collections.abc import Callable
from typing import Annotated, ClassVar

from pydantic import Field

from chemoexp.base.settings import Option
from chemoexp.model.cell import Cell
from chemoexp.model.environment import Scales
from chemoexp.model.response import Params

Resolution = Annotated[int, Field(ge=4, le=1000)]


class Engine(Option):
    group: ClassVar[str] = "engine"

    resolution: Resolution = 6
    """Cubic pieces per smallest length scale of the field."""

    def kernel(self) -> Callable[..., None]:
        """The compiled function that advances a cell."""
        raise NotImplementedError

    def time_step(self, params: Params, scales: Scales, cell: Cell) -> float:
        """Δt, or 0 in continuous time."""
        return 0.0

    def seconds_per_time(self, params: Params, scales: Scales, cell: Cell) -> float:
        """A rough cost, in CPU seconds per unit of simulated time. It only informs messages."""
        raise NotImplementedError

    def doubts(self, params: Params, scales: Scales, cell: Cell) -> list[str]:
        """Reasons to distrust this engine for these parameters."""
        return []


class Event(Engine):
    """Continuous time, paid for per event."""

    def kernel(self) -> Callable[..., None]:
        from chemoexp.simulation.engine.event import advance_cell

        return advance_cell

    def seconds_per_time(self, params: Params, scales: Scales, cell: Cell) -> float:
        crossings = cell.speed * self.resolution / scales.feature
        tumbles = min(params.alpha0 + 0.1, params.beta)
        return 40e-9 * (crossings / 2 + 2 * tumbles + 1 / scales.epoch_length)


class Step(Engine):
    """The paper's fixed steps of min(T, L/v, τ/20)."""

    resolution: Resolution = 24
    """Cubic pieces per smallest length scale of the field."""
    refine: Annotated[float, Field(ge=1, le=1e6)] = 1.0
    """Divides the step."""

    def kernel(self) -> Callable[..., None]:
        from chemoexp.simulation.engine.step import advance_cell

        return advance_cell

    def time_step(self, params: Params, scales: Scales, cell: Cell) -> float:
        return min(scales.time, scales.feature / cell.speed, params.tau / 20) / self.refine

    def seconds_per_time(self, params: Params, scales: Scales, cell: Cell) -> float:
        return 25e-9 / self.time_step(params, scales, cell)

    def doubts(self, params: Params, scales: Scales, cell: Cell) -> list[str]:
        dt = self.time_step(params, scales, cell)
        found = []
        if params.beta * dt > 0.5:
            found.append(f"β·Δt = {params.beta * dt:.3g} is above 0.5, so tumbles are lost inside a step")
        if dt > scales.time / 100:
            found.append(f"Δt = {dt:.3g} is above T/100, so changes of the field are missed")
        return [f"engine=step: {doubt}. Raise engine.refine, or use engine=event." for doubt in found]


ENGINES: dict[str, type[Engine]] = {engine.name: engine for engine in (Event, Step)}
