"""Parameters that were meant for another unit of concentration."""

from chemoexp.model.response import linear
from chemoexp.model.strategy import Strategy
from chemoexp.simulation.field import PAPER_MEAN, Field


def unit_doubts(field: Field, strategy: Strategy) -> list[str]:
    """Default sensitivities suit the paper's concentrations, and act as none or as huge in other units."""
    params = linear(strategy.given())
    default = linear(strategy.response({name: free.default for name, free in strategy.free.items()}))
    if 0.1 < field.unit < 10 or not (params.A or params.B) or (params.A, params.B) != (default.A, default.B):
        return []
    return [
        f"The default A and B suit a mean concentration of {PAPER_MEAN}, and this field's is "
        f"{field.mean:.3g}. Set env.scale={field.env.scale / field.unit:.3g}, or give A and B in the "
        "field's unit."
    ]
