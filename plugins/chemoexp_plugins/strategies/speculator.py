import math

from chemoexp import Parameter, Params, Strategy, Values

RIDGE = 0.3
"""The scale of log(|B|/A) on which the search is finest."""


class Speculator(Strategy):
    """Stays where it is better than the long-term average: A > 0 and B < 0."""

    free = {
        "alpha0": Parameter(0.0089, 1e-4, 1),
        "beta": Parameter(0.056, 0.003, 10),
        "A": Parameter(74, 1 / math.e, 3e3),
        "B": Parameter(-67, -3e3, -1 / math.e),
        "tau": Parameter(33, 0.1, 500),
    }

    def to_search(self, values: Values) -> Values:
        """What matters is how nearly A and B cancel, so the search magnifies ratios near 1."""
        return {"A": math.log(values["A"]), "B": math.atan(math.log(-values["B"] / values["A"]) / RIDGE)}

    def from_search(self, coordinates: Values, values: Values) -> Values:
        A = math.exp(coordinates["A"])
        return {"A": A, "B": -A * math.exp(RIDGE * math.tan(coordinates["B"]))}

    def facts(self, params: Params) -> dict[str, float | str]:
        return {"B_over_A": params.B / params.A}
