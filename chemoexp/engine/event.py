"""The event-driven engine: continuous time, paid for per event. docs/engine.md derives it."""

import math

from chemoexp.engine.draws import State, exponential, uniform
from chemoexp.engine.filters import decay, follow_long, follow_short, lagged, relax
from chemoexp.engine.jit import inline, kernel, larger, rare, smaller
from chemoexp.engine.pieces import Cubic, along_run, cubic_on, integral, next_piece, span_around, value
from chemoexp.engine.records import CENSORED, DIVIDED, PAUSE, STARVED, Record, Records
from chemoexp.engine.thinning import (
    Response,
    bound_long,
    bound_short,
    first_in_burst,
    first_on_line,
    unclipped_rate,
)
from chemoexp.model import Array

SHORT_MEMORY = 0.25
"""A memory is short if τ is less than this share of the time that a run takes to cross a piece."""

Segment = tuple[float, float, float, float, State]
"""Its length, both filters at its end, the bound there if a tumble is proposed (else 0), and the state."""


@inline
def _run_short(
    response: Response, tau: float, m1: float, m2: float, c: Cubic, h: float, random: State
) -> Segment:
    first = lagged(c, tau)
    second = lagged(first, tau)
    start, slope, burst = bound_short(response, m1, m2, first, second, h)
    hazard, random = exponential(random)
    other, random = exponential(random)
    proposal = smaller(first_on_line(start, slope, hazard), first_in_burst(burst, tau, other))
    s = smaller(proposal, h)
    z = s * (1 / tau)
    m1, m2 = follow_short(m1, m2, first, second, s, z)
    bound = larger(start + slope * s, 0.0) + burst * decay(z / 2)
    return s, m1, m2, bound if proposal < h else 0.0, random


@inline
def _run_long(
    response: Response, tau: float, m1: float, m2: float, c: Cubic, h: float, random: State
) -> Segment:
    start, slope = bound_long(response, m1, m2, c, h, 1 / tau)
    hazard, random = exponential(random)
    proposal = first_on_line(start, slope, hazard)
    s = smaller(proposal, h)
    m1, m2 = follow_long(m1, m2, c, s, s * (1 / tau))
    return s, m1, m2, start + slope * s if proposal < h else 0.0, random


@rare
def _overshoot(net: Cubic, s: float, uptake: float, quota: float) -> float:
    """How long before the end of a segment the net uptake reached plus or minus the quota."""
    before = uptake - integral(net, s)
    low, high = 0.0, s
    for _ in range(50):
        middle = (low + high) / 2
        if abs(before + integral(net, middle)) < quota:
            low = middle
        else:
            high = middle
    return s - high


@inline
def advance(
    cell: Record, world: Record, table: Array, weights: Array, ends: Array, until: float, once: bool
) -> None:
    """Advance a cell to `until`, the end of the block, its fate or a pause; if `once`, to its next switch."""
    response, tau, mean_tumble = (cell.alpha0, cell.A, cell.B), cell.tau, 1 / cell.beta
    piece_time, reversal, quota, max_events = world.piece_time, world.reversal, world.quota, world.max_events
    run_cost, tumble_cost = world.run_cost, world.tumble_cost
    short = tau < SHORT_MEMORY * piece_time
    longest = math.inf if short else tau
    t, u, piece, laps, epoch = cell.time, cell.u, cell.piece, cell.laps, cell.epoch
    direction, running, m1, m2, uptake = cell.direction, cell.running != 0, cell.m1, cell.m2, cell.uptake
    events, tumbles, segments, random = cell.events, cell.tumbles, cell.segments, cell.random
    pause, until, was_running = segments + PAUSE, smaller(until, world.max_time), running
    net, s = (0.0, 0.0, 0.0, 0.0), 0.0

    # Each turn of this loop looks up the field; the loop inside it goes on while that look-up holds.
    while t < until and segments < pause and events < max_events and abs(uptake) < quota:
        if once and running != was_running:
            break
        if t >= ends[epoch]:
            epoch += 1
            if epoch == len(ends):
                break
        stop = smaller(ends[epoch], until)
        field = cubic_on(piece, epoch, world, table, weights)
        low, high, positive = span_around(field, u, direction)
        field = field if positive else (0.0, 0.0, 0.0, 0.0)
        while True:
            if not running:
                segments += 1
                here = value(field, u)
                hazard, random = exponential(random)
                running = hazard * mean_tumble < stop - t
                s = smaller(hazard * mean_tumble, stop - t)
                m1, m2 = relax(m1, m2, here, s * (1 / tau))
                net = (here - tumble_cost, 0.0, 0.0, 0.0)
                uptake += net[0] * s
                if not running:
                    t = stop
                    break
                t += s
                chance, random = uniform(random)
                direction = direction * math.copysign(1.0, chance - reversal)
                if once or abs(uptake) >= quota:
                    break
            segments += 1
            edge = high if direction > 0 else low
            to_edge, to_stop = abs(edge - u) * piece_time, larger(stop - t, 0.0)
            h = smaller(smaller(to_edge, to_stop), longest)
            rate = direction * (1 / piece_time)
            c = along_run(field, u, rate)
            if short:
                s, m1, m2, bound, random = _run_short(response, tau, m1, m2, c, h, random)
            else:
                s, m1, m2, bound, random = _run_long(response, tau, m1, m2, c, h, random)
            net = (c[0] - run_cost, c[1], c[2], c[3])
            uptake += integral(net, s)
            t += s
            u = smaller(larger(u + rate * s, low), high)
            if bound > 0:
                events += 1
                chance, random = uniform(random)
                if chance * bound < unclipped_rate(response, m1, m2):
                    running = False
                    tumbles += 1
            elif s == to_edge:
                u = edge
                if edge == (1.0 if direction > 0 else 0.0):
                    u = 1.0 - edge
                    piece, laps = next_piece(piece, laps, int(direction), world.pieces)
                break
            elif s == to_stop:
                t = stop
                break
            if once or segments >= pause or events >= max_events or abs(uptake) >= quota:
                break

    if abs(uptake) >= quota:
        t -= _overshoot(net, s, uptake, quota)
        cell.fate, uptake = DIVIDED if uptake > 0 else STARVED, math.copysign(quota, uptake)
    elif events >= max_events or t >= world.max_time:
        cell.fate = CENSORED
    cell.time, cell.u, cell.piece, cell.laps, cell.epoch = t, u, piece, laps, epoch
    cell.direction, cell.running, cell.m1, cell.m2, cell.uptake = direction, running, m1, m2, uptake
    cell.events, cell.tumbles, cell.segments, cell.random = events, tumbles, segments, random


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
    advance(cells[index], worlds[0], table, weights, ends, until, once)
