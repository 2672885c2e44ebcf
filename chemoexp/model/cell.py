"""The cell's body."""

from typing import Annotated, ClassVar

from pydantic import Field

from chemoexp.base.settings import NonNegative, Probability, Settings


class Cell(Settings):
    """How a cell moves, and what moving costs."""

    group: ClassVar[str] = "cell"

    speed: Annotated[float, Field(ge=1e-9, le=1e9)] = 1.0
    """Speed of a run."""
    reversal: Probability = 0.5
    """Chance that a run goes the opposite way to the one before."""
    run_cost: NonNegative = 0.0
    """Attractant used per unit time while running (a concentration)."""
    tumble_cost: NonNegative = 0.0
    """Attractant used per unit time while tumbling (a concentration)."""
