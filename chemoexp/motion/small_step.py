"""How an adapted cell answers a step that is small enough to show the shape of its response."""

from typing import NamedTuple

import numpy as np

from chemoexp.base.arrays import Array
from chemoexp.model.pathway import Kinetics, as_state
from chemoexp.model.response import Params, Response

_MOST_HALVINGS = 60
_LARGEST_CHANGE = 0.9


class Step(NamedTuple):
    before: float
    rise: float


def small_step(response: Response, level: float, times: Array) -> Step:
    """Up from `level`, by as much as leaves α between a tenth and twice its resting value.

    A larger one would hold α at 0, or dwarf its recovery. A cell that never tumbles at `level` starts from 0.
    """
    before = level if response.resting_rates(level)[0] > 0 else 0.0
    resting, step = response.resting_rates(before)[0], Step(before, level)
    for _ in range(_MOST_HALVINGS if resting else 0):
        if np.abs(tumble_rate_after(response, step, times) / resting - 1).max() <= _LARGEST_CHANGE:
            break
        step = Step(before, step.rise / 2)
    return step


def tumble_rate_after(response: Response, step: Step, times: Array) -> Array:
    """α at increasing times from 0 on."""
    if isinstance(response, Params):
        z = times / response.tau
        m1 = step.before - step.rise * np.expm1(-z)
        return response.tumble_rate(m1, m1 - step.rise * z * np.exp(-z))
    from scipy.integrate import solve_ivp

    assert isinstance(response, Kinetics)
    cell = response.bound()
    before, after = (c * response.per_concentration for c in (step.before, sum(step)))
    states = solve_ivp(
        lambda _, state: as_state(cell.change(after, *state.tolist())),
        (0, times[-1]),
        np.array(as_state(cell.adapted(before)), dtype=float),
        "LSODA",
        times,
        rtol=1e-9,
        atol=1e-12,
    ).y
    return np.array([cell.rates(after, *state)[0] for state in states.T.tolist()], dtype=float)
