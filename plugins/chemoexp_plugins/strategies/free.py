import math

from chemoexp import Parameter, Params, Strategy, Values

NET_SCALE = 0.1
"""The size of A + B under which the search is linear."""


class Free(Strategy):
    """No constraint: the search may change the signs of A and B."""

    basins = 6
    free = {
        "alpha0": Parameter(0.0089, 1e-4, 1),
        "beta": Parameter(0.056, 0.003, 100),
        "A": Parameter(74, -1e5, 1e5),
        "B": Parameter(-67, -1e5, 1e5),
        "tau": Parameter(33, 0.01, 500),
    }

    def to_search(self, values: Values) -> Values:
        """A + B is the lasting response to a step. It gets an axis of its own, as it is often tiny."""
        return {"A": math.asinh((values["A"] + values["B"]) / NET_SCALE), "B": math.asinh(values["B"])}

    def from_search(self, coordinates: Values, values: Values) -> Values:
        B = math.sinh(coordinates["B"])
        return {"A": NET_SCALE * math.sinh(coordinates["A"]) - B, "B": B}

    def facts(self, params: Params) -> dict[str, float | str]:
        return {"kind": classify(params)}


def classify(params: Params) -> str:
    """The named strategy that a response is most like. A lobe under a tenth of the other is ignored."""
    A, B = params.A, params.B
    if A == B == 0:
        return "blind"
    if A < 0 < B and abs(A + B) < 0.1 * B:
        return "adaptive"
    if A > 0 > B and 0.1 < -B / A < 10:
        return "speculator"
    if A + B > 0 and min(A, B) >= -0.1 * max(A, B):
        return "inverted"
    return "other"
