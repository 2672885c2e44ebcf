"""The two memory filters in closed form: dm1/dt = (c − m1)/τ and dm2/dt = (m1 − m2)/τ.

docs/engine.md derives each formula.
"""

import numpy as np

from chemoexp.engine.jit import inline, smaller
from chemoexp.engine.pieces import Cubic, value

_STEPS = 32
_FORGOTTEN = 48
_DECAY = np.exp(-np.arange(_STEPS * _FORGOTTEN + 1) / _STEPS)
_DECAY[-1] = 0.0


@inline
def decay(z: float) -> float:
    """exp(−z) for z ≥ 0, to 13 digits, and 0 from z = 48 on."""
    z = smaller(z, _FORGOTTEN)
    index = int(z * _STEPS + 0.5)
    r = index * (1 / _STEPS) - z
    series = (1 + r) + r * r * value((1 / 2, 1 / 6, 1 / 24, 1 / 120), r)
    return float(_DECAY[np.uint64(index)]) * series


@inline
def relax(m1: float, m2: float, c: float, z: float) -> tuple[float, float]:
    """The filters after z = t/τ at a constant concentration."""
    left = decay(z)
    return c + (m1 - c) * left, c + ((m2 - c) + z * (m1 - c)) * left


@inline
def lagged(c: Cubic, tau: float) -> Cubic:
    """The cubic on which a filter fed with c settles: c − τc′ + τ²c″ − τ³c‴."""
    p2 = c[2] - 3 * tau * c[3]
    p1 = c[1] - 2 * tau * p2
    return c[0] - tau * p1, p1, p2, c[3]


@inline
def follow_short(
    m1: float, m2: float, first: Cubic, second: Cubic, s: float, z: float
) -> tuple[float, float]:
    """The filters after a time s = zτ, as their settled cubics plus a transient.

    The cubics grow as τ³ and would cancel against the transient, so this is for short memories.
    """
    gap1, gap2, left = m1 - first[0], m2 - second[0], decay(z)
    return value(first, s) + gap1 * left, value(second, s) + (gap2 + z * gap1) * left


@inline
def follow_long(m1: float, m2: float, c: Cubic, s: float, z: float) -> tuple[float, float]:
    """The filters after a time s = zτ ≤ τ, with no cancellation however long τ is.

    i_n is the integral of θⁿ exp(−z(1 − θ)) over [0, 1]: a series for i4, and the others from it.
    """
    z2 = z * z
    i4 = value((1 / 5, -1 / 30, 1 / 210, -1 / 1680), z) + (z2 * z2) * (
        value((1 / 15120, -1 / 151200, 1 / 1663200, -1 / 19958400), z) + (z2 * z2) * (1 / 259459200)
    )
    i3 = 1 / 4 - (z * (1 / 4)) * i4
    i2 = 1 / 3 - (z * (1 / 3)) * i3
    i1 = 1 / 2 - (z * (1 / 2)) * i2
    i0 = 1 - z * i1
    t1, t2, t3 = c[1] * s, c[2] * (s * s), c[3] * (s * (s * s))
    gap = c[0] - m1
    drive1 = (t3 * i3 + t2 * i2 + t1 * i1) + gap * i0
    drive2 = (t3 * (i3 - i4) + t2 * (i2 - i3) + t1 * (i1 - i2)) + gap * (i0 - i1)
    return m1 + z * drive1, m2 + z * (m1 - m2) * i0 + z2 * drive2
