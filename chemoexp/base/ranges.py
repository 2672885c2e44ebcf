"""Types of numbers that settings often have."""

from typing import Annotated

from pydantic import Field

# The range is far wider than any choice of units needs, and keeps products of settings finite.
Positive = Annotated[float, Field(gt=0, le=1e15)]
NonNegative = Annotated[float, Field(ge=0, le=1e15)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
