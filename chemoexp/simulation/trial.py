"""Cells in fields: the one place where the kernels are called."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chemoexp import limits
from chemoexp.base.errors import ConfigError
from chemoexp.base.pool import raise_if_stopped
from chemoexp.base.seeds import Stream
from chemoexp.base.text import duration
from chemoexp.model.cell import Cell
from chemoexp.model.environment import Environment
from chemoexp.model.response import Response, linear
from chemoexp.simulation.engine.layout import ALIVE, CELL, WORLD, Records
from chemoexp.simulation.engine.options import Engine, Event
from chemoexp.simulation.field import Block, Field
from chemoexp.simulation.fitness import OUTCOME, FitnessSettings

_FEWEST_EVENTS = 2000
_EVENT_SECONDS = 80e-9
_MOST_EVENTS = 2**62


@dataclass(frozen=True)
class Trial:
    """Everything about a simulation except the response and the seed."""

    env: Environment
    cell: Cell = Cell()  # noqa: RUF009 (settings are frozen)
    engine: Engine = Event()  # noqa: RUF009
    fitness: FitnessSettings = FitnessSettings()  # noqa: RUF009

    @cached_property
    def field(self) -> Field:
        return Field(self.env, self.engine.resolution)

    @property
    def quota(self) -> float:
        """The uptake at which a cell divides."""
        return self.fitness.quota * self.field.scales.time * self.field.unit

    @property
    def blind_time(self) -> float:
        """How long a blind cell takes to divide, with no costs."""
        return self.quota / self.field.mean

    def max_events(self, time: float) -> int:
        """The event budget for a span of time. Its unit of time is the paper's, carried over by geometry."""
        scales = self.field.scales
        pace = self.cell.speed * max(100 / scales.length, 20 / scales.feature)
        return int(min(self.fitness.event_budget * (pace * time + _FEWEST_EVENTS), _MOST_EVENTS))

    @cached_property
    def world(self) -> Records:
        """What the kernels need to know, as an array of one WORLD."""
        world = np.zeros(1, WORLD)
        for name, value in {
            "pieces": self.field.pieces,
            "stride": self.field.stride,
            "offset": self.field.offset,
            "piece_time": self.field.piece_length / self.cell.speed,
            "reversal": self.cell.reversal,
            "run_cost": self.cell.run_cost,
            "tumble_cost": self.cell.tumble_cost,
            "quota": self.quota,
            "max_time": self.fitness.time_budget * self.blind_time + 20 * self.field.scales.time,
            "max_events": self.max_events(self.blind_time),
        }.items():
            world[name] = value
        return world

    def with_fitness(self, **changes: Any) -> "Trial":
        """The same trial with other fitness settings. It shares the tabulated field."""
        trial = replace(self, fitness=self.fitness.replace(**changes))
        vars(trial)["field"] = self.field
        return trial

    def require_fitness(self) -> None:
        if self.env.no_fitness:
            raise ConfigError(
                f"Fitness means nothing in env={self.env.name}: {self.env.no_fitness} "
                "Use task=response or task=simulate with it."
            )

    def seconds(self, params: Response, time: float) -> float:
        """Roughly what one cell costs over this much simulated time."""
        rate, calm = (
            self.engine.seconds_per_time(each, self.field.scales, self.cell)
            for each in (linear(params), replace(linear(params), alpha0=0.0, beta=1e-12))
        )
        # However fast it tumbles, the event budget ends that.
        return min(time * rate, time * calm + _EVENT_SECONDS * self.max_events(max(time, self.blind_time)))

    def division_seconds(self, params: Response) -> float:
        """Roughly what one cell costs, if it is three times as fit as a blind one."""
        return self.seconds(params, self.blind_time / 3)

    def require_finishable(self, params: Response, time: float | None = None) -> None:
        """Refuse a cell that would take over a day to reach this time, or else to divide."""
        seconds = self.division_seconds(params) if time is None else self.seconds(params, time)
        if seconds > limits.CELL_SECONDS:
            stepped = self.engine.time_step(linear(params), self.field.scales, self.cell)
            advice = "Use engine=event or a larger τ" if stepped else "Shorten the time scale or the quota"
            raise ConfigError(
                f"One cell would take about {duration(seconds)}, and the limit is a day. "
                f"{advice}, or check the units of cell.speed and of the environment."
            )

    def doubts(self, params: Response) -> list[str]:
        return self.engine.doubts(linear(params), self.field.scales, self.cell)

    def release(self, candidates: Sequence[Response], stream: Stream, index: int, block: Block) -> Records:
        """One running cell per candidate, all at one uniform position and adapted to the field there."""
        from chemoexp.simulation.engine.release import release_cells

        cells = np.zeros(len(candidates), CELL)
        scales, leading = self.field.scales, cells.view(float).reshape(len(cells), -1)
        leading[:, :6] = [
            (p.alpha0, p.beta, p.A, p.B, p.tau, self.engine.time_step(p, scales, self.cell))
            for p in map(linear, candidates)
        ]
        release_cells(cells, self.world, self.field.table, block.weights, stream.motion(index))
        return cells

    def run(self, candidates: Sequence[Response], stream: Stream, index: int) -> Records:
        """The outcome of each candidate in field number `index` of a stream.

        All take one block before the next is made, so the field is made once and memory stays flat.
        """
        advance, world, table = self.engine.kernel(), self.world, self.field.table
        blocks = self.field.blocks(stream.field(index))
        block = next(blocks)
        cells = self.release(candidates, stream, index, block)
        fates, epochs = cells["fate"], cells["epoch"]
        alive = list(range(len(cells)))
        while True:
            weights, ends = block
            for k in alive:
                while fates[k] == ALIVE and epochs[k] < len(ends):
                    raise_if_stopped()
                    advance(cells, k, world, table, weights, ends, math.inf, False)
            alive = [k for k in alive if fates[k] == ALIVE]
            if not alive:
                break
            block = next(blocks)
            epochs[:] = 0
        outcomes = np.empty(len(cells), OUTCOME)
        for name in OUTCOME.names or ():
            outcomes[name] = cells[name]
        return outcomes

    def __getstate__(self) -> dict[str, Any]:
        """A copy on another machine tabulates the field again."""
        return {name: value for name, value in vars(self).items() if name not in ("field", "world")}
