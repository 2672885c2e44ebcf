"""What fitness is, and its estimate from a set of cells."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from chemoexp import limits
from chemoexp.base.arrays import Array
from chemoexp.base.settings import Settings
from chemoexp.simulation.engine.layout import CENSORED, DIVIDED, STARVED, Records

Cells = Annotated[int, Field(ge=1, le=limits.CELLS)]
Quota = Annotated[float, Field(ge=1e-3, le=1e6)]
Budget = Annotated[float, Field(ge=1e-3, le=1e6)]

FATES = {DIVIDED: "divided", CENSORED: "censored", STARVED: "starved"}
PAPER_QUOTA = 50.0
FINAL_CELLS = 200


class FitnessSettings(Settings):
    """How fitness is measured."""

    group: ClassVar[str] = "fitness"

    cells: Cells = 10
    """Cells per candidate and generation of a search, each in a field of its own."""
    quota: Quota = PAPER_QUOTA
    """Uptake at which a cell divides, in units of T."""
    search_quota: Quota | Literal["auto"] | None = None
    """A shorter quota for the search alone, which then ranks by total uptake over total time."""
    time_budget: Budget = 10.0
    """A cell is censored after this many division times of a blind cell, plus 20 T."""
    event_budget: Budget = 50.0
    """A cell is censored after this many proposed tumbles per unit of a blind cell's division time."""


def scores(outcomes: Records, mean: float) -> Array:
    """Each cell's relative fitness: its rate of net uptake over a blind cell's, and no less than 0."""
    return np.asarray(np.maximum(outcomes["uptake"], 0.0) / outcomes["time"] / mean)


def pooled(outcomes: Records, mean: float) -> Array:
    """Total uptake over total time, by column. Unlike the mean score, a short quota does not bias it.

    It is negative in deficit, so that a search can tell starving candidates apart.
    """
    return np.asarray(outcomes["uptake"].sum(axis=0) / outcomes["time"].sum(axis=0) / mean)


@dataclass(frozen=True)
class Fitness:
    """Fitness relative to a blind cell's, from cells that each had a field of their own."""

    relative: float
    se: float | None
    """The standard error; None for one cell."""
    cells: int
    censored: int
    starved: int
    outcomes: Records = field(repr=False, compare=False)
    scores: Array = field(repr=False, compare=False)
    """Each cell's relative fitness. With one seed the fields are shared, so compare these in pairs."""

    @classmethod
    def of(cls, outcomes: Records, mean: float) -> "Fitness":
        each, count = scores(outcomes, mean), len(outcomes)
        return cls(
            relative=float(each.mean()),
            se=float(each.std(ddof=1) / math.sqrt(count)) if count > 1 else None,
            cells=count,
            censored=int((outcomes["fate"] == CENSORED).sum()),
            starved=int((outcomes["fate"] == STARVED).sum()),
            outcomes=outcomes,
            scores=each,
        )

    @property
    def division_times(self) -> Array:
        """NaN for a cell that did not divide."""
        return np.where(self.outcomes["fate"] == DIVIDED, self.outcomes["time"], np.nan)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("relative", "se", "cells", "censored", "starved")}

    def warnings(self) -> list[str]:
        found = []
        if self.censored:
            found.append(
                f"{self.censored} of {self.cells} cells were censored, and are scored by their uptake so "
                "far. To let them run on, raise fitness.time_budget or fitness.event_budget."
            )
        if self.starved:
            found.append(f"{self.starved} of {self.cells} cells starved, and score 0.")
        return found
