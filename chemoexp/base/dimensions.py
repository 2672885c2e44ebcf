"""What a setting or a parameter measures, so that it can follow a change of units."""

from typing import Annotated, NamedTuple

from chemoexp.base.ranges import Positive


class Dimension(NamedTuple):
    """Powers of the three base units. In a setting's type: `Annotated[Positive, Dimension(length=2)]`."""

    length: int = 0
    time: int = 0
    concentration: int = 0

    def factor(self, length: float = 1.0, time: float = 1.0, concentration: float = 1.0) -> float:
        """By how much a value grows when lengths, times and concentrations grow by these factors."""
        return float(length**self.length * time**self.time * concentration**self.concentration)


NUMBER = Dimension()
LENGTH, TIME, CONCENTRATION = Dimension(length=1), Dimension(time=1), Dimension(concentration=1)
RATE, SPEED = Dimension(time=-1), Dimension(length=1, time=-1)
SENSITIVITY = Dimension(time=-1, concentration=-1)
"""Of A and B: a rate per unit of concentration."""

Length = Annotated[Positive, LENGTH]
Time = Annotated[Positive, TIME]
Rate = Annotated[Positive, RATE]
Concentration = Annotated[Positive, CONCENTRATION]
