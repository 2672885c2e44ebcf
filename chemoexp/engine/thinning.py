"""Upper bounds on the tumble rate along a run, and the first event of a process at such a rate.

A bound is max(0, start + slope × s) + burst × exp(−s/2τ), for s from 0 to the segment's length h.
docs/engine.md proves both. One that could be exceeded would bias results silently.
"""

import math

from chemoexp.engine.jit import inline, larger, smaller
from chemoexp.engine.pieces import Cubic

Response = tuple[float, float, float]
"""α0, A and B."""


@inline
def unclipped_rate(response: Response, m1: float, m2: float) -> float:
    return response[0] + response[1] * m1 + response[2] * m2


@inline
def _ceiling(a: float, b: float, c: float, h: float) -> float:
    """An upper bound of a + b s + c s² on [0, h]."""
    return a + h * larger(0.0, b + h * larger(0.0, c))


@inline
def bound_short(
    response: Response, m1: float, m2: float, first: Cubic, second: Cubic, h: float
) -> tuple[float, float, float]:
    """Start, slope and burst for a short memory, where α is a cubic plus (r + q z) exp(−z)."""
    _, A, B = response
    start = unclipped_rate(response, first[0], second[0])
    slope = _ceiling(A * first[1] + B * second[1], A * first[2] + B * second[2], (A + B) * first[3], h)
    gap1, gap2 = m1 - first[0], m2 - second[0]
    r, q = A * gap1 + B * gap2, larger(B * gap1, 0.0)
    # (r + q z) exp(−z/2) peaks at 2q exp(r/2q − 1), a convex function of r, or at z = 0 if r > 2q.
    burst = larger(larger(r, 0.0), (2 / math.e) * q + (1 - 1 / math.e) * larger(r, 0.0))
    return start, slope, burst


@inline
def bound_long(
    response: Response, m1: float, m2: float, c: Cubic, h: float, per_tau: float
) -> tuple[float, float]:
    """Start and slope for a long memory: α's tangent, tilted by a bound on its second derivative."""
    _, A, B = response
    gap1, gap2 = c[0] - m1, m1 - m2
    # On the segment, neither gap moves further than this from its value now.
    reach = h * per_tau
    drift1 = h * (abs(c[1]) + h * (abs(c[2]) + h * abs(c[3]))) + reach * abs(gap1)
    drift2 = reach * (abs(gap1 - gap2) + drift1)
    memory = ((B - A) * gap1 - B * gap2) + (abs(B - A) * drift1 + abs(B) * drift2)
    curvature = _ceiling(A * c[1], 2 * A * c[2], 3 * A * c[3], h) + per_tau * memory
    slope = per_tau * (A * gap1 + B * gap2) + (reach / 2) * larger(curvature, 0.0)
    return unclipped_rate(response, m1, m2), slope


@inline
def first_on_line(start: float, slope: float, hazard: float) -> float:
    """When the integral of max(0, start + slope × s) reaches `hazard`; infinity if it never does."""
    above, below = larger(start, 0.0), smaller(start, 0.0)
    square = larger(above * above + 2 * slope * hazard, 0.0)
    when = 2 * hazard / (above + math.sqrt(square)) - below / larger(slope, 1e-300)
    return when if square > 0 else math.inf


@inline
def first_in_burst(burst: float, tau: float, hazard: float) -> float:
    """When the integral of burst × exp(−s/2τ) reaches `hazard`; infinity if it never does."""
    total = 2 * tau * burst
    return -2 * tau * math.log(1 - hazard / total) if hazard < total else math.inf
