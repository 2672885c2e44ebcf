"""The paper's fixed-step scheme. Slow, and short enough to serve as the statement of the model."""

import math

from chemoexp.engine.draws import uniform
from chemoexp.engine.jit import kernel
from chemoexp.engine.pieces import cubic_on, next_piece, value
from chemoexp.engine.records import CENSORED, DIVIDED, PAUSE, STARVED, Records
from chemoexp.model import Array


@kernel
def advance_cell(
    cells: Records,
    index: int,
    worlds: Records,
    table: Array,
    weights: Array,
    ends: Array,
    until: float,
    once: bool,
) -> None:
    """Advance a cell to `until`, the end of the block, its fate or a pause; if `once`, to its next switch."""
    cell, world = cells[index], worlds[0]
    dt, z = cell.dt, cell.dt / cell.tau
    decay = math.exp(-z)
    for _ in range(PAUSE):
        if cell.time >= until - dt / 2:
            return
        while cell.time >= ends[cell.epoch]:
            cell.epoch += 1
            if cell.epoch == len(ends):
                return

        # Sense: the filters move as they would at a constant concentration.
        c = max(0.0, value(cubic_on(cell.piece, cell.epoch, world, table, weights), cell.u))
        cell.m2 = c + (cell.m2 - c + z * (cell.m1 - c)) * decay
        cell.m1 = c + (cell.m1 - c) * decay
        alpha = max(0.0, cell.alpha0 + cell.A * cell.m1 + cell.B * cell.m2)

        # Switch, by the propagator of the two-state process.
        total = alpha + cell.beta
        chance, cell.random = uniform(cell.random)
        switched = chance < (alpha if cell.running else cell.beta) / total * -math.expm1(-total * dt)
        if switched:
            cell.running = 1 - cell.running
            if cell.running:
                chance, cell.random = uniform(cell.random)
                cell.direction *= -1.0 if chance < world.reversal else 1.0
            else:
                cell.events += 1
                cell.tumbles += 1

        # Move and eat.
        if cell.running:
            cell.u += cell.direction * dt / world.piece_time
            crossed = math.floor(cell.u)
            cell.u -= crossed
            cell.piece, cell.laps = next_piece(cell.piece, cell.laps, crossed, world.pieces)
        cell.uptake += (c - (world.run_cost if cell.running else world.tumble_cost)) * dt
        cell.segments += 1
        cell.time = cell.segments * dt

        if abs(cell.uptake) >= world.quota:
            cell.fate = DIVIDED if cell.uptake > 0 else STARVED
            cell.uptake = math.copysign(world.quota, cell.uptake)
            return
        if cell.events >= world.max_events or cell.time >= world.max_time:
            cell.fate = CENSORED
            return
        if once and switched:
            return
